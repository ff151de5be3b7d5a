"""A training set as extended xyz, with the names and the units of ASE."""

from pathlib import Path

import numpy as np
import xarray as xr

from colmol.data.elements import SYMBOLS
from colmol.engine.errors import InputError
from colmol.io.blocks import read_blocks
from colmol.io.xyz.units import EV_PER_KCAL
from colmol.io.xyz.writing import in_words

_COLUMNS = "species:S:1:pos:R:3:forces:R:3:type:I:1"
_ROW = "%-2s" + " %15.8f" * 3 + " %16.9e" * 3 + " %d\n"


def write_training_xyz(data: xr.Dataset, path: Path) -> None:
    element, kind = data["element"].values, data["type"].values
    if element.max() >= len(SYMBOLS):
        raise InputError(f"not implemented: the symbol of element {element.max()}; write a .zarr")
    symbol = np.array(SYMBOLS)[element]
    flags = " ".join("T" if along else "F" for along in data["periodic"].values)
    wanted = ("position", "cell", "energy", "force", "dipole", "present", "step")
    with path.open("w", encoding="utf-8") as file:
        for block in read_blocks(data, [name for name in wanted if name in data]):
            for row, cell in enumerate(block["cell"]):
                here = block["present"][row] if "present" in block else np.ones(len(kind), bool)
                words = [f'Lattice="{in_words(cell)}"'] if cell.any() else []
                words += [
                    f"Properties={_COLUMNS}",
                    f"energy={float(block['energy'][row]) * EV_PER_KCAL!r}",
                    f'dipole="{in_words(block["dipole"][row])}"',
                    *([f"step={block['step'][row]}"] if "step" in block else []),
                    f'pbc="{flags}"',
                ]
                file.write(f"{here.sum()}\n{' '.join(words)}\n")
                force = block["force"][row] * EV_PER_KCAL
                columns = (symbol, *block["position"][row].T, *force.T, kind)
                atoms = zip(*(column[here].tolist() for column in columns), strict=True)
                file.writelines(_ROW % atom for atom in atoms)
