"""Points in space, from Tinker's .grid and .pot files or from bare lines of x, y and z."""

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import ending_of
from colmol.io.text.lines import read_lines
from colmol.io.text.scanning import warn_of_cut_number
from colmol.io.tinker.keys.grammar import Line


def read_points(path: AnyPath) -> Floats:
    """Tinker's files begin with the count, and put a number before each point."""
    numbered = enumerate(read_lines(path), 1)
    lines = [x for n, text in numbered if (x := Line("point", text, path, n, True)).fields]
    is_tinkers = ending_of(path) in ("grid", "pot")
    if is_tinkers and lines:
        header, *lines = lines
        if (count := header.integers(1)[0]) != len(lines):
            raise header.error(f"{count} points are announced, but {len(lines)} follow")
    if not lines:
        raise InputError("holds no points", path)
    if is_tinkers:
        warn_of_cut_number(path, len(lines))
        return np.array([line.reals(3, 3, skip=1) for line in lines])
    for line in lines:
        if len(line.reals(3, 4)) > 3:
            raise line.error(
                "expected x y z; a file with numbered points must end in .grid or .pot"
            )
    return np.array([line.reals(3, 3) for line in lines])
