"""LAMMPS dumps that tests write from arrays."""

from pathlib import Path

import numpy as np


def write_dump(path, columns, rows, *, steps=None, low=0.0, edges=10.0, tilts=None):
    """`rows` are by frame, atom and column after the id. `low` and `tilts` (xy) may be by frame."""
    text, edges = "", np.broadcast_to(edges, 3)
    for k, (atoms, corner) in enumerate(
        zip(rows, np.broadcast_to(low, (len(rows), 3)), strict=True)
    ):
        bounds, flags = np.column_stack([corner, corner + edges]), "pp pp pp"
        if tilts is not None:
            bounds[0] += min(tilts[k], 0), max(tilts[k], 0)
            bounds, flags = np.column_stack([bounds, [tilts[k], 0, 0]]), f"xy xz yz {flags}"
        text += f"ITEM: TIMESTEP\n{100 * k if steps is None else steps[k]}\n"
        text += f"ITEM: NUMBER OF ATOMS\n{len(atoms)}\nITEM: BOX BOUNDS {flags}\n"
        text += "".join(_line(row) for row in bounds) + f"ITEM: ATOMS id {columns}\n"
        text += "".join(_line([number, *row]) for number, row in enumerate(atoms, 1))
    Path(path).write_text(text)
    return path


def _line(row):
    return " ".join(x if isinstance(x, str) else f"{x:.12g}" for x in row) + "\n"
