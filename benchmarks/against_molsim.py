"""Speed of Monte Carlo: against MOLSIM's recorded times, and as the system grows.

INPUTS holds lj.in, salt.in and polyelectrolyte.in. FOLDER holds `peers.json` and `yardstick.py`, as
for against_tinker.py. Without them, only the growth is timed.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from timing import scaled_peers, time_runs

import colmol

WORKLOADS = ("lj", "salt", "polyelectrolyte")
PASSES_BY_COUNT = {4000: 500, 400_000: 10}


def against_molsim(inputs: Path, folder: Path) -> None:
    peers = scaled_peers(folder)
    for name in WORKLOADS:
        with warnings.catch_warnings(action="ignore"):
            setup = colmol.load(source := inputs / f"{name}.in")
        (timing,) = time_runs((source, setup.settings["steps"]))
        move, theirs = timing.step / setup.system.n_atoms, peers[name]["molsim"]
        whole = timing.command / timing.step / setup.settings["steps"] * move
        print(
            f"{name}: {move * 1e6:.3f} µs a move, {theirs / move:.1f} × MOLSIM; "
            f"{theirs / whole:.1f} × for the whole command, of {timing.command:.2f} s"
        )


def save_argon(count: int, path: Path) -> None:
    """The liquid of the workload `lj`, at any size."""
    sigma = 3.405
    setup = colmol.build_beads(
        {"Ar": colmol.Bead(radius=1.0)},
        {"Ar": count},
        cell=colmol.Cell.orthorhombic(sigma * (count / 0.8) ** (1 / 3)),
        potentials={("Ar", "Ar"): colmol.potentials.lennard_jones(0.238, sigma, 2.5 * sigma)},
        lattice="fcc",
    )
    # As after a long run, the order of the atoms says nothing of their places.
    position = np.random.default_rng(1).permutation(setup.system.position)
    setup = colmol.Setup(setup.system.replace(position=position), setup.model)
    with tempfile.TemporaryDirectory() as folder:
        moves = [colmol.moves.Translate(size=0.8)]
        melted = colmol.run(
            setup, Path(folder, "melt.zarr"), moves=moves, steps=10, temperature=144
        )
        colmol.save(colmol.load(melted.path), path)


def growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = [(Path(folder, f"{count}.zarr"), steps) for count, steps in PASSES_BY_COUNT.items()]
        # In a process of its own, since children inherit our peak memory.
        with ProcessPoolExecutor(1) as pool:
            list(pool.map(save_argon, PASSES_BY_COUNT, [path for path, _ in runs]))
        timings = time_runs(*((path, steps, "--macrostep", steps) for path, steps in runs))
    moves = [timing.step / count for timing, count in zip(timings, PASSES_BY_COUNT, strict=True)]
    for count, move, timing in zip(PASSES_BY_COUNT, moves, timings, strict=True):
        print(
            f"{count} particles: {move * 1e6:.3f} µs a move, {move / moves[0]:.2f} × the first, "
            f"{timing.megabytes:.0f} MB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", nargs=2, type=Path, metavar=("INPUTS", "FOLDER"))
    if paths := parser.parse_args().against:
        against_molsim(*paths)
    else:
        growth()


if __name__ == "__main__":
    main()
