"""The beads and chains that a coarse-grained system is described by."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from colmol.engine.base.validation import require_not_negative, require_number
from colmol.engine.errors import InputError

Spring = tuple[float, float]  # a stiffness, and the length or the angle at rest


@dataclass(frozen=True, kw_only=True)
class Bead:
    """A kind of coarse-grained particle, for `build_beads`.

    Parameters
    ----------
    radius : float, default 0
        The radius of its hard sphere in Å, or 0 for a point. Two beads touch at the sum of theirs.
    charge : float, default 0
        The charge in e. With a `pk`, it is that of the ionized state.
    mass : float, default 100
        The mass in Da.
    width : float, default 0
        The standard deviation σ in Å of a Gaussian charge, or 0 for a point charge.
    pk : float, optional
        The intrinsic pKa (dimensionless), with which the bead titrates in Monte Carlo. A negative
        bead is an acid, and a positive one a base.
    counterion : str, optional
        The name of a kind of bead with the opposite charge. Each titrating bead switches its charge
        together with one free bead of that kind.
    """

    radius: float = 0.0
    charge: float = 0.0
    mass: float = 100.0
    width: float = 0.0
    pk: float | None = None
    counterion: str | None = None

    def __post_init__(self) -> None:
        require_not_negative("radius", self.radius)
        require_number("charge", self.charge)
        require_number("mass", self.mass, above=0)
        require_not_negative("width", self.width)
        if self.pk is not None:
            require_number("pk", self.pk)
            if not self.charge:
                raise InputError("a bead with a pk needs the charge of its ionized state")
        elif self.counterion is not None:
            raise InputError("only a bead with a pk has a counterion")


@dataclass(frozen=True, eq=False)
class Chain:
    """A linear chain of beads, for `build_beads`.

    As in Tinker, and unlike in OpenMM, the harmonic terms have no factor ½.

    Parameters
    ----------
    sequence : sequence of str
        The names of two or more beads, as a list, or as a string such as "AAAABB" of one letter
        each.
    bond : (float, float)
        k in kcal/(mol Å²) and r₀ in Å, for the energy k (r − r₀)² between neighbours.
    angle : (float, float), optional
        k in kcal/(mol rad²) and θ₀ in degrees, for the energy k (θ − θ₀)². A straight chain has
        180 degrees. By default the chain is freely jointed.
    shuffle : bool, default False
        Whether each copy has the beads in a random order of its own.
    name : str, optional
        The type of the molecule, by default its formula, such as "A4B2".
    """

    sequence: Sequence[str]
    _: KW_ONLY
    bond: Spring
    angle: Spring | None = None
    shuffle: bool = False
    name: str = ""

    def __post_init__(self) -> None:
        names = tuple(self.sequence) if hasattr(self.sequence, "__iter__") else ()
        if len(names) < 2 or not all(isinstance(name, str) for name in names):
            raise InputError(f"a chain needs the names of two or more beads, not {self.sequence!r}")
        require_spring("bond", self.bond)
        if self.angle is not None:
            require_spring("angle", self.angle)
            if self.angle[1] > 180:
                raise InputError(f"angle={self.angle!r} must rest at 0 to 180 degrees")
        if not isinstance(self.name, str):
            raise InputError(f"name={self.name!r} must be a string")
        formula = (f"{name}{n if n > 1 else ''}" for name, n in sorted(Counter(names).items()))
        object.__setattr__(self, "sequence", names)
        object.__setattr__(self, "name", self.name or "".join(formula))

    def __repr__(self) -> str:
        return f"Chain({self.name})"


def require_spring(name: str, spring: object) -> None:
    if not isinstance(spring, tuple | list) or len(spring) != 2:
        raise InputError(f"{name}={spring!r} must be a pair: the stiffness and the value at rest")
    for index, value in enumerate(spring):
        require_not_negative(f"{name}[{index}]", value)
