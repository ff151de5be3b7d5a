"""Trial moves. An attempt draws an atom, and then one of the moves of its type, by weight."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.table import Table, column
from colmol.engine.errors import require_choice

Bead = str | int | None


class Move(Table):
    """`bead` is the name or the type number of the atoms that start this move; None is all."""

    bead: Bead = None
    weight: float = 1.0

    def check(self) -> None:
        if self.weight < 0:
            raise self.error(f"weight={self.weight} must not be negative")


class SizedMove(Move):
    """`size` is the full width of the range of a step. If it is None, or with `tune`, it is tuned
    during the passes that are discarded."""

    size: float | None = None
    tune: bool = False

    def check(self) -> None:
        super().check()
        if self.size is not None and self.size < 0:
            raise self.error(f"size={self.size} must not be negative")


class CarryingMove(SizedMove):
    """Each atom within `cluster_radius` (Å) of a moved one comes along, with a probability."""

    cluster_radius: float = 0.0
    cluster_probability: float = 1.0

    def check(self) -> None:
        super().check()
        if self.cluster_radius < 0 or not 0 <= self.cluster_probability <= 1:
            raise self.error("the cluster needs a radius from 0 up, and a probability from 0 to 1")


class Translate(CarryingMove, form="translate"):
    """Shift one atom within a cube of edge `size` (Å), or a sphere of that diameter.

    It moves only along `axes`, and with `fix_chain_start` not at all if it begins a chain. With
    `recentre`, the whole system then shifts along z to keep the first two atoms centred on z = 0.

    A rigid body moves whole, and also turns by up to ± `angle`/2 in degrees about an axis of the
    cell, or one of its own if that is negative. If tuning brings the size below 1 Å, the angle
    shrinks with it.
    """

    angle: float = 0.0
    spherical: bool = False
    axes: Flags = column(3, dtype=np.bool_, default=True)
    fix_chain_start: bool = False
    recentre: bool = False


class TranslateCluster(CarryingMove, form="translate_cluster"):
    """Shift all the atoms that are connected to one by distances below `link_distance` (Å).

    These are of its own type, unless `any_type`. A move that would connect more is rejected.
    """

    link_distance: float
    any_type: bool = False
    spherical: bool = False
    axes: Flags = column(3, dtype=np.bool_, default=True)

    def check(self) -> None:
        super().check()
        if self.link_distance < 0:
            raise self.error(f"link_distance={self.link_distance} Å must not be negative")


class TranslateAll(SizedMove, form="translate_all"):
    """Shift every atom at once, each by its own step of `size` × `share`.

    A negative share takes a sphere instead of a cube. Rigid bodies turn as in `Translate`, by
    `size` × `angle`. If this is the only kind of move, a pass is one attempt.
    """

    share: Floats | None = column("atom", default=None)
    angle: Floats | None = column("atom", default=None)


class Pivot(CarryingMove, form="pivot"):
    """Turn one end of a chain about one of its inner atoms, by up to ± `size`/2 in degrees.

    `end` is the "shorter", the "first" or the "last". `axis` is "random", the "bond" that stays, or
    the "normal" of the two bonds. The turn is at least `least_size`/2. In one of the model's
    `Assemblies` that has no loops, the branches of that end turn with it.
    """

    end: str = "shorter"
    axis: str = "random"
    least_size: float = 0.0

    def check(self) -> None:
        super().check()
        require_choice("the end of a pivot", self.end, ("shorter", "first", "last"))
        require_choice("the axis of a pivot", self.axis, ("random", "bond", "normal"))
        if not 0 <= self.least_size <= (360 if self.size is None else self.size):
            raise self.error(f"least_size={self.least_size} must lie from 0 to the size")


class MoveChain(CarryingMove, form="move_chain"):
    """Shift a whole chain like `Translate`, and turn it about its centre by up to ± `angle`/2.

    If tuning brings the size below 1 Å, the angle shrinks with it.
    """

    angle: float = 0.0
    spherical: bool = False


class MoveAssembly(CarryingMove, form="move_assembly"):
    """Shift a whole network, hierarchy or brush, and turn it by up to ± `angle`/2 in degrees.

    The drawn atom is the centre of the turn and of the cluster, which no other assembly joins. But
    assemblies whose first atoms are connected by distances below `link_distance` (Å) move as one,
    and a move that would connect more is rejected. Tuning treats the angle as in `MoveChain`.
    """

    angle: float = 0.0
    spherical: bool = False
    link_distance: float = 0.0

    def check(self) -> None:
        super().check()
        if self.link_distance < 0:
            raise self.error(f"link_distance={self.link_distance} Å must not be negative")


class MoveNode(SizedMove, form="move_node"):
    """Shift a node of a network, and stretch the chains that end at it evenly to follow."""

    spherical: bool = False


class Slither(Move, form="slither"):
    """Move each atom of a chain to the place of the next, and grow a new end."""


class ChangeVolume(SizedMove, form="change_volume"):
    """Scale the cell and all positions, so that the volume changes by up to ± `size`/2 (Å³)."""


class Exchange(Move, form="exchange"):
    """Insert or delete a free atom. An ideal gas has exp(`chemical_potential` / kT) atoms in an Å³.

    There is room for `capacity` atoms of the type: by default four times as many as at the start,
    and at least 200 more.
    """

    chemical_potential: float
    capacity: int | None = None


class ChangeCharge(Move, form="change_charge"):
    """Ionize or neutralise a site of the model's `Titration`, at the pH of the run."""
