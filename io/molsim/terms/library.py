"""The NEMO potentials, whose forms and coefficients are in the user's molsim.lib."""

import math
from pathlib import Path

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, nearest_match
from colmol.engine.terms.coarse.potentials import Potential
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import KJ_PER_KCAL
from colmol.io.text.lines import comma_advice, read_lines, to_real

LIBRARY = "molsim.lib"
# The numbers in a row after its index and its two charges.
_COLUMNS = {
    "exponential repulsion": 4,
    "exp.rep. (no switching)": 4,
    "r-7 repulsion": 2,
    "modified interactions": 5,
    "damping exponential": 7,
    "full damping": 7,
}
_SWITCH_LENGTH = 1.2  # Å


def library_path(source: InputFile) -> Path | None:
    places = (Path(source.path).parent / LIBRARY, Path(LIBRARY))
    return next((path for path in places if path.is_file()), None)


def read_entry(
    source: InputFile, name: str, number: int, n_rows: int
) -> tuple[str, list[tuple[float, ...]]]:
    """Return the form of an entry, and its rows from the two charges on."""
    if (path := library_path(source)) is None:
        cause = f"'{name}' needs the file {LIBRARY}, beside the input or in the working folder"
        raise source.potential.error("txpot", cause, number)
    lines = [line.strip().lower() for line in read_lines(path)]
    if name not in lines:
        known = [line for line in lines if line.startswith("nemo:")]
        cause = f"{path} has no entry '{name}'{nearest_match(name, known)}"
        raise source.potential.error("txpot", cause, number)
    start = lines.index(name) + 1
    (at, form), *rest = [(k, x) for k, x in enumerate([*lines[start:], "the end"], start + 1) if x]
    if (form := " ".join(form.split())) not in _COLUMNS:
        cause = f"'{form}' is none of the forms {', '.join(_COLUMNS)}"
        raise InputError(cause + nearest_match(form, _COLUMNS), path, at)
    rows, width = [], 3 + _COLUMNS[form]
    for at, line in rest[:n_rows]:
        if advice := comma_advice(" ".join(line.split()[:width])):
            raise InputError(f"a comma between digits is ambiguous{advice}", path, at)
        numbers = [x for x in map(to_real, line.replace(",", " ").split()[:width]) if x is not None]
        if len(numbers) < width:
            cause = (
                f"'{name}' needs {n_rows} rows of {width} numbers, one for each pair of atom types"
            )
            raise InputError(cause, path, min(at, len(lines)))
        if max(map(abs, numbers)) > LARGEST_NUMBER:
            raise InputError(f"a number is larger than {LARGEST_NUMBER:g}", path, at)
        rows.append(tuple(numbers[1:]))
    if len(rows) < n_rows:
        raise InputError(f"'{name}' has no rows", path, at)
    return form, rows


def nemo(form: str, *row: float) -> Potential:
    """The row is in kJ/mol and Å, and begins with the coefficient of 1/r."""
    return Potential(lambda r: (row[0] / r + _energy(form, r, *row[1:])) / KJ_PER_KCAL)


def _energy(form: str, r: Floats, *row: float) -> Floats:
    energy: Floats
    switch = -np.expm1(-((r / _SWITCH_LENGTH) ** 4)) if "switching" not in form else 1.0
    if form == "r-7 repulsion":
        energy = row[0] / r**7 + row[1] * switch / r**6
        return energy
    decay = row[1] * r
    energy = row[0] * np.exp(-decay)
    if form.startswith("exp"):
        return energy + (row[2] / r) ** 20 + row[3] * switch / r**6
    if form == "full damping":
        energy = energy * sum(math.perm(6, m) / decay**m for m in range(7))
    if form != "modified interactions":
        energy = energy + row[4] * np.exp(-row[5] * r)
    energy = energy - row[2] / r**6 + (row[3] / r ** row[-1] if row[-1] else 0.0)
    return energy
