"""What `fast` costs in accuracy: water at 298 K and 1 atm, against the short steps of Verlet."""

import argparse
from pathlib import Path

import numpy as np

import colmol

SETTLING, FRAME_TIME = 10.0, 0.2  # ps


def simulate(source: colmol.Setup, store: Path, ps: float, step: float, **options: object) -> None:
    if not store.exists():
        steps, discard, every = (round(x / step) for x in (ps, SETTLING, FRAME_TIME))
        options |= {"ensemble": "npt", "threads": 1}
        colmol.run(source, store, steps=steps, discard=discard, save_every=every, **options)


def properties(store: Path) -> dict[str, tuple[float, float]]:
    """Return means with their standard errors."""
    run = colmol.resume(store)  # it has no steps left
    frames = run.trajectory.isel(frame=np.flatnonzero(run.trajectory["time"] >= SETTLING))
    n_molecules = frames.sizes["atom"] // 3
    heat, density, energy = (
        run.averages[x] for x in ("temperature", "density", "potential_energy")
    )
    radial = colmol.rdf(frames, "O:O", bin_width=0.05).squeeze()
    peak = radial.isel(r=int(radial["g"].values.argmax()))
    motion = colmol.msd(frames, fit=(2, 10)).squeeze()
    return {
        "temperature, K": (heat["mean"], heat["stderr"]),
        "density, g/cm³": (density["mean"], density["stderr"]),
        "energy, kcal/mol each": (energy["mean"] / n_molecules, energy["stderr"] / n_molecules),
        "first peak of g(r)": (float(peak["g"]), float(peak["g_error"])),
        "diffusion, Å²/ps": (float(motion["diffusion"]), float(motion["diffusion_error"])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "source", help="a file of water with atoms O and H, or a built-in model's name"
    )
    parser.add_argument(
        "folder", type=Path, help="for the two stores, which are used if they exist"
    )
    parser.add_argument("--dt", type=float, default=0.5, help="of Verlet, in fs")
    parser.add_argument("--ps", type=float, nargs=2, default=[210, 400], help="Verlet's and fast's")
    arguments = parser.parse_args()
    if Path(arguments.source).exists():
        source = colmol.load(arguments.source)
    else:
        source = colmol.minimize(colmol.build({arguments.source: 216}), rms_gradient=2.0).setup
    arguments.folder.mkdir(exist_ok=True)
    short, fast = arguments.folder / "verlet.zarr", arguments.folder / "fast.zarr"
    dt = arguments.dt / 1000
    simulate(
        source, short, arguments.ps[0], dt, dt=dt, integrator="verlet", tau_pressure=0.5, seed=1
    )
    probe = colmol.run(source, arguments.folder / "step.zarr", steps=0, fast=True, overwrite=True)
    simulate(
        source, fast, arguments.ps[1], probe.trajectory.attrs["settings"]["dt"], fast=True, seed=2
    )
    print(f"{'':24}{'Verlet':>20}{'fast':>20}{'difference':>20}")
    for (name, one), other in zip(
        properties(short).items(), properties(fast).values(), strict=True
    ):
        rows = one, other, (other[0] - one[0], np.hypot(one[1], other[1]))
        print(f"{name:24}" + "".join(f"{mean:11.4f} ± {error:.4f}" for mean, error in rows))


if __name__ == "__main__":
    main()
