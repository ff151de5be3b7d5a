"""The molecules of the built-in parameter sets."""

import math
from typing import NamedTuple

Point = tuple[float, float, float]


class Molecule(NamedTuple):
    """Atoms by their types in `parameters`, each bonded to the first, at positions in Å.

    `parameters` is None for an ion, which takes those that go with the water. `volume` is what a
    molecule takes up in its liquid, in Å³.
    """

    parameters: str | None
    types: tuple[int, ...]
    positions: tuple[Point, ...]
    volume: float


_WATER_VOLUME = 30.005  # 0.997 g/cm³
_ARGON_VOLUME = 48.279  # 1.374 g/cm³
_ORIGIN = (0.0, 0.0, 0.0)
_IONS = {
    "Li+": 3,
    "Na+": 11,
    "K+": 19,
    "Rb+": 37,
    "Cs+": 55,
    "F-": 9,
    "Cl-": 17,
    "Br-": 35,
    "I-": 53,
}


def _water(parameters: str, length: float, angle: float, site: float | None = None) -> Molecule:
    x, z = (length * along(math.radians(angle / 2)) for along in (math.sin, math.cos))
    positions = (_ORIGIN, (x, 0.0, z), (-x, 0.0, z), *([(0.0, 0.0, site)] if site else []))
    return Molecule(parameters, (1, 2, 2, 3)[: len(positions)], positions, _WATER_VOLUME)


WATERS = {
    "tip3p": _water("tip3p", 0.9572, 104.52),
    "spce": _water("spce", 1.0, 109.47),
    "tip4p2005": _water("tip4p2005", 0.9572, 104.52, site=0.1546),
    "amoeba": _water("amoeba", 0.9572, 108.5),
}
MOLECULES = {
    **WATERS,
    "argon": Molecule("argon", (18,), (_ORIGIN,), _ARGON_VOLUME),
    **{ion: Molecule(None, (100 + z,), (_ORIGIN,), _WATER_VOLUME) for ion, z in _IONS.items()},
}
