"""The beads and chains that a coarse-grained system is described by."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from colmol.engine.base.validation import require_not_negative, require_number
from colmol.engine.errors import InputError

Spring = tuple[float, float]  # a stiffness, and the length or the angle at rest


@dataclass(frozen=True, kw_only=True)
class Bead:
    """A kind of particle: a hard sphere of `radius` (Å), or a point, with a `charge` (e).

    The charge is spread as a Gaussian if that has a `width` σ (Å). With a `pk` it titrates: a
    negative bead is an acid and a positive one a base. Each such bead may switch its charge
    together with one free bead of the kind `counterion`. `mass` is in Da.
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
    """A row of beads: a list of their names, or a string such as "AAAABB" of one letter each.

    `bond` = (k, length) gives k (r − length)², in kcal/mol and Å, between neighbours. `angle` =
    (k, degrees) gives k (θ − angle)², with k in kcal/(mol rad²) and 180° for a straight chain.
    With `shuffle`, each copy has the beads in a random order of its own. `name` is the type of the
    molecule, by default its formula, such as "A4B2".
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
