"""The units of an input, in those of the engine, and MOLSIM's values of the constants."""

import math
from dataclasses import dataclass

from colmol.io.molsim.namelist.groups import InputFile

KJ_PER_KCAL = 4.184
MPA_PER_ATM = 0.101325
VACUUM_COULOMB = 1389.354558 / KJ_PER_KCAL  # kcal Å/(mol e²)
GAS_CONSTANT = 8.314472e-3 / KJ_PER_KCAL  # kcal/(mol K)


@dataclass(frozen=True)
class Scales:
    """One unit of the input is so many Å, Da, K, kcal/mol, atm, radians, ps and Å²/ps."""

    length: float
    mass: float
    temperature: float
    energy: float
    pressure: float
    angle: float
    time: float
    diffusion: float

    @property
    def degrees(self) -> float:
        return math.degrees(self.angle)


def read_scales(source: InputFile) -> Scales:
    group = source.group("nmlScale")

    def relative(name: str, default: float) -> float:
        return (
            group.real(name, default=default, lowest=1e-15 * default, highest=1e15 * default)
            / default
        )

    return Scales(
        length=relative("scllen", 1e-10),
        mass=relative("sclmas", 1e-3),
        temperature=relative("scltem", 1.0),
        energy=relative("sclene", 1e3) / KJ_PER_KCAL,
        pressure=relative("sclpre", 1e6) / MPA_PER_ATM,
        angle=math.radians(relative("sclang", math.pi / 180)),
        time=relative("scltim", 1e-12),
        diffusion=relative("scldif", 1e-9) / 10,
    )
