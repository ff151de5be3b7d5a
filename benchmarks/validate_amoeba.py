"""Two long checks of AMOEBA water in mixed precision: the drift of its energy, and its density."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import colmol

THERMAL_ENERGY = 1.9872042586e-3 * 298


def drift(source: colmol.Setup, folder: Path) -> None:
    warm = colmol.run(source, folder / "warm.zarr", steps=4000, dt=0.0005, seed=1, threads=1)
    options = {"ensemble": "nve", "save_every": 10_000, "report_every": 7, "threads": 1}
    thermo = colmol.run(warm.path, folder / "nve.zarr", steps=40_000, **options).thermo
    slope = np.polyfit(thermo.time, thermo.total_energy, 1)[0]
    each = slope / THERMAL_ENERGY / (3 * source.system.n_atoms - 3)
    print(f"drift over 20 ps at 0.5 fs: {each:.1e} kT for each degree of freedom and ps")


def density(source: colmol.Setup, folder: Path) -> None:
    options = {"ensemble": "npt", "tau_pressure": 0.5, "save_every": 10_000, "threads": 1}
    run = colmol.run(
        source, folder / "npt.zarr", steps=160_000, discard=20_000, dt=0.0005, seed=1, **options
    )
    average = run.averages["density"]
    print(f"density over 70 ps at 298 K, 1 atm: {average['mean']:.4f} ± {average['stderr']:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["drift", "density"])
    parser.add_argument("file", nargs="?", help="by default, 216 built-in molecules")
    arguments = parser.parse_args()
    if arguments.file:
        source = colmol.load(arguments.file)
    else:
        source = colmol.minimize(colmol.build({"amoeba": 216}), rms_gradient=2.0).setup
    with tempfile.TemporaryDirectory() as folder:
        {"drift": drift, "density": density}[arguments.check](source, Path(folder))


if __name__ == "__main__":
    main()
