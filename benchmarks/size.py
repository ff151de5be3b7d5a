"""How the cost of water grows with its size: a million atoms of TIP3P, a quarter of it of AMOEBA.

The large boxes are copies of the small ones side by side, so both are in the same state.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from timing import liquid, time_runs

import colmol

MOLECULES = 7878
# The copies along each axis, the time step in fs, and the steps that are timed.
MODELS = {"tip3p": ((4, 4, 3), 2, 100), "amoeba": ((3, 2, 2), 1, 30)}


def replicate(source: Path, copies: tuple[int, int, int], target: Path) -> None:
    colmol.save(colmol.edit.replicate(colmol.load(source), copies), target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    for name in given.models:
        (a, b, c), dt, steps = MODELS[name]
        with tempfile.TemporaryDirectory() as folder:
            small = liquid({name: MOLECULES}, Path(folder, "small.zarr"), dt / 1000)
            # In a process of its own, since children inherit our peak memory.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(
                    replicate, small, (a, b, c), large := Path(folder, "large.zarr")
                ).result()
            options = (steps, "--dt", dt, "--threads", given.threads, "--save-every", 10**6)
            (one,), (many,) = time_runs((small, *options)), time_runs((large, *options), repeats=1)
        print(
            f"{name}, {3 * MOLECULES * a * b * c} atoms: {many.step:.3f} s a step, "
            f"{many.megabytes / 1024:.2f} GB, {many.command - steps * many.step:.0f} s to start; "
            f"each atom costs {many.step / one.step / (a * b * c):.2f} × as much as among "
            f"{3 * MOLECULES}, where a step takes {one.step * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    main()
