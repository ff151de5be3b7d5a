"""Networks, branched polymers and brushes, as contents of a coarse-grained system."""

import numbers
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from colmol.engine.base.validation import require_count, require_not_negative
from colmol.engine.builders.beads.description import Chain, Spring, require_spring
from colmol.engine.errors import InputError


@dataclass(frozen=True, eq=False)
class Network:
    """A polymer network whose nodes start on a diamond lattice, for `build_beads`.

    Each node holds four strands. Exactly one of `radius` and `cells` must be given.

    Parameters
    ----------
    strand : Chain
        The chain between two nodes.
    node : str
        The name of the nodes' kind of bead.
    radius : float, optional
        Makes a finite network, a microgel. It has the nodes within so many Å of one node when its
        strands are straight, and the outer strands dangle.
    cells : int, optional
        Makes a periodic network: so many unit cells of 8 nodes along each edge fill the box.
    link : (float, float), optional
        k in kcal/(mol Å²) and r₀ in Å, for the bonds k (r − r₀)² that tie strands to nodes. By
        default it is the strand's bond, lengthened to the contact of the beads.
    name : str, default "network"
        The type of the molecule.
    """

    strand: Chain
    node: str
    _: KW_ONLY
    radius: float | None = None
    cells: int | None = None
    link: Spring | None = None
    name: str = "network"

    def __post_init__(self) -> None:
        if not isinstance(self.strand, Chain) or not isinstance(self.node, str):
            raise InputError("a Network needs a Chain as its strand, and a bead's name as its node")
        if (self.radius is None) == (self.cells is None):
            raise InputError("a Network needs a radius if it is finite, or else cells")
        if self.cells is None:
            require_not_negative("radius", self.radius)
        else:
            require_count("cells", self.cells, 1)
        _check_link_and_name(self.link, self.name)

    def __repr__(self) -> str:
        return f"Network({self.name})"


@dataclass(frozen=True, eq=False)
class Branched:
    """A branched polymer, for `build_beads`: a comb, bottle brush, dendrimer, star or hairy sphere.

    Parameters
    ----------
    stem : Chain or str
        The backbone, or the name of a single bead, such as the core of a spherical brush.
    branch : Chain or Branched
        The side chain, which hangs by its first bead.
    at : sequence of int
        For each copy of `branch`, the index of the stem's bead that holds it, counted from 0, or
        from the end if negative. An index may be repeated.
    link : (float, float), optional
        k in kcal/(mol Å²) and r₀ in Å, for the bonds k (r − r₀)² that tie the branches. By default
        it is their own bond, lengthened to the contact of the beads.
    name : str, default "branched"
        The type of the molecule.
    """

    stem: Chain | str
    branch: "Chain | Branched"
    _: KW_ONLY
    at: Sequence[int]
    link: Spring | None = None
    name: str = "branched"

    def __post_init__(self) -> None:
        if not isinstance(self.stem, Chain | str) or not isinstance(self.branch, Chain | Branched):
            raise InputError(
                "Branched needs a Chain or a bead's name as its stem, "
                "and a Chain or another Branched as its branch"
            )
        length = len(self.stem.sequence) if isinstance(self.stem, Chain) else 1
        places = tuple(self.at) if hasattr(self.at, "__iter__") else ()
        if not places or not all(
            isinstance(x, numbers.Integral) and -length <= int(x) < length for x in places
        ):
            cause = f"must list indices of the stem's beads, from 0 to {length - 1}"
            raise InputError(f"at={self.at!r} {cause}")
        object.__setattr__(self, "at", places)
        _check_link_and_name(self.link, self.name)

    def __repr__(self) -> str:
        return f"Branched({self.name})"


@dataclass(frozen=True, eq=False)
class Brush:
    """A chain grafted to the lower wall of a `Cell.slab`, for `build_beads`.

    Parameters
    ----------
    chain : Chain
        The chain. The first bead of each copy is fixed at a random place on the wall.
    """

    chain: Chain

    def __post_init__(self) -> None:
        if not isinstance(self.chain, Chain):
            raise InputError(f"a Brush needs a Chain, not {self.chain!r}")

    @property
    def name(self) -> str:
        """The type of the molecule: the chain's name, followed by "_grafted"."""
        return f"{self.chain.name}_grafted"

    def __repr__(self) -> str:
        return f"Brush({self.chain.name})"


def _check_link_and_name(link: Spring | None, name: str) -> None:
    if link is not None:
        require_spring("link", link)
    if not name or not isinstance(name, str):
        raise InputError(f"name={name!r} must be a string that is not empty")
