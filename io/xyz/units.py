"""The units of an extended xyz file, which follow from the program that spells things its way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from colmol.io.xyz.comments import Comment

EV_PER_KCAL = 4184 / (6.02214076e23 * 1.602176634e-19)
# √(eV/Da) in Å/ps; a kcal/mol is 418.4 Da Å²/ps².
ASE_VELOCITY = math.sqrt(418.4 / EV_PER_KCAL)
_TIME_UNITS = {"fs": 1e-3, "ps": 1.0}
# No run of atoms takes a step of 0.1 ps, so a longer one is in fs.
_LONGEST_STEP_IN_PS = 0.1


class Units(NamedTuple):
    """The file's units in ps, Å/ps and kcal/mol/Å, and what to say of those that are a guess."""

    time: float
    velocity: float
    force: float
    doubt: str | None


def units_of(comments: Sequence[Comment]) -> Units:
    first, last = comments[0], comments[-1]
    unit = first.time_unit if first.time_unit in _TIME_UNITS else "fs"
    if first.from_lammps and first.time_unit not in _TIME_UNITS:
        steps = (last.step or 0) - (first.step or 0) or first.step
        time = (last.time or 0) - (first.time or 0) or first.time
        unit = "fs" if steps and time and time / steps >= _LONGEST_STEP_IN_PS else "ps"
    real = first.from_lammps and unit == "fs"
    of_ase = not first.from_lammps and first.layout.velocity_name in ("momenta", "velocities")
    guesses = {
        f"times in {unit}": first.time is not None,
        f"velocities in Å/{unit}": first.layout.velocity_name and not of_ase,
        f"forces in {'kcal/mol' if real else 'eV'}/Å": (
            first.from_lammps and "force" in first.layout.columns
        ),
    }
    doubt = None
    if (guessed := [x for x in guesses if guesses[x]]) and first.time_unit not in _TIME_UNITS:
        doubt = (
            f"the extended xyz file names no units, and is taken to have {', '.join(guessed)}; "
            "time_unit=fs or time_unit=ps in its first comment line settles that"
        )
    velocity = ASE_VELOCITY if of_ase else 1 / _TIME_UNITS[unit]
    return Units(_TIME_UNITS[unit], velocity, 1.0 if real else 1 / EV_PER_KCAL, doubt)
