"""How the cost of AMOEBA water grows with its size."""

import tempfile
from pathlib import Path

from timing import time_runs

import colmol


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small = colmol.minimize(colmol.build({"amoeba": 2500}), rms_gradient=3.0).setup
        # Ten copies side by side, so that both sizes are in the same state.
        a, b, c = small.system.cell.lengths
        large = colmol.build({"amoeba": 25000}, cell=colmol.Cell.orthorhombic(5 * a, 2 * b, c))
        shifts = [(i * a, j * b, 0) for i in range(5) for j in range(2)]
        position = [atom for shift in shifts for atom in small.system.position + shift]
        large = colmol.Setup(large.system.replace(position=position), large.model)
        paths = [Path(folder, "small.zarr"), Path(folder, "large.zarr")]
        for setup, path in zip((small, large), paths, strict=True):
            colmol.save(setup, path)
        one, ten = time_runs(*((path, 30, "--threads", 1) for path in paths))
        print(f"7500 atoms: {one.step * 1e3:.1f} ms a step")
        print(f"ten times the atoms: {ten.step / one.step:.1f} times the time")


if __name__ == "__main__":
    main()
