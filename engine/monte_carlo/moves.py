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
    """Shift one atom, or shift and turn one rigid body.

    The move is accepted with the probability min[1, exp(−ΔU/kT)] [1]_, times a factor for detailed
    balance if it carries a cluster.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that the shift is drawn from, in Å. If it is None, it is tuned towards
        35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    cluster_radius : float, default 0.0
        Atoms within this distance of a moved one may come along, in Å.
    cluster_probability : float, default 1.0
        The probability that each of them does (dimensionless).
    angle : float, default 0.0
        A rigid body also turns by up to ± `angle`/2, in degrees, about an axis of the cell, or
        about one of its own if this is negative. If tuning brings the size below 1 Å, the angle
        shrinks with it.
    spherical : bool, default False
        Draw the shift from a sphere of the diameter `size`.
    axes : array_like of 3 bool, default True
        Whether the shift has a component along x, y and z.
    fix_chain_start : bool, default False
        Do not move an atom that begins a chain.
    recentre : bool, default False
        Then shift the whole system along z, to keep the first two atoms centred on z = 0.

    References
    ----------
    .. [1] Metropolis et al., J. Chem. Phys. 21, 1087 (1953).
    """

    angle: float = 0.0
    spherical: bool = False
    axes: Flags = column(3, dtype=np.bool_, default=True)
    fix_chain_start: bool = False
    recentre: bool = False


class TranslateCluster(CarryingMove, form="translate_cluster"):
    """Shift all the atoms that are connected to one by short distances.

    A move that would connect more atoms is rejected, which keeps detailed balance.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that the shift is drawn from, in Å. If it is None, it is tuned towards
        35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    cluster_radius : float, default 0.0
        Atoms within this distance of a moved one may come along, in Å.
    cluster_probability : float, default 1.0
        The probability that each of them does (dimensionless).
    link_distance : float
        Atoms closer than this are connected, in Å.
    any_type : bool, default False
        Connect atoms of any type, and not only of the type of the drawn one.
    spherical : bool, default False
        Draw the shift from a sphere of the diameter `size`.
    axes : array_like of 3 bool, default True
        Whether the shift has a component along x, y and z.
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
    """Shift every atom at once, each by a step of its own.

    If this is the only kind of move, a pass is one attempt.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move and are shifted; by default,
        all.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that an atom with a `share` of 1 draws its shift from, in Å. If it is
        None, it is tuned towards 35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    share : array_like of float, shape (n_atoms,), optional
        Each atom's factor on `size` (dimensionless); by default 1. A negative one takes a sphere
        instead of a cube.
    angle : array_like of float, shape (n_atoms,), optional
        Rigid bodies turn as in `Translate`, by `size` × `angle`; in degrees per Å.
    """

    share: Floats | None = column("atom", default=None)
    angle: Floats | None = column("atom", default=None)


class Pivot(CarryingMove, form="pivot"):
    """Turn one end of a chain about one of its inner atoms [1]_.

    In one of the model's `Assemblies` that has no loops, the branches of that end turn with it.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The turn is by up to ± `size`/2, in degrees. If it is None, it is tuned towards 35%
        acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    cluster_radius : float, default 0.0
        Atoms within this distance of a moved one may come along, in Å.
    cluster_probability : float, default 1.0
        The probability that each of them does (dimensionless).
    end : {"shorter", "first", "last"}, default "shorter"
        The end that turns.
    axis : {"random", "bond", "normal"}, default "random"
        A random axis, the bond that stays, or the normal of the two bonds at the atom.
    least_size : float, default 0.0
        The turn is by at least `least_size`/2, in degrees.

    References
    ----------
    .. [1] Madras and Sokal, J. Stat. Phys. 50, 109 (1988).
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
    """Shift a whole chain, and turn it about its centre.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that the shift is drawn from, in Å. If it is None, it is tuned towards
        35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    cluster_radius : float, default 0.0
        Atoms within this distance of a moved one may come along, in Å.
    cluster_probability : float, default 1.0
        The probability that each of them does (dimensionless).
    angle : float, default 0.0
        The turn is by up to ± `angle`/2 about a random axis, in degrees. If tuning brings the size
        below 1 Å, the angle shrinks with it.
    spherical : bool, default False
        Draw the shift from a sphere of the diameter `size`.
    """

    angle: float = 0.0
    spherical: bool = False


class MoveAssembly(CarryingMove, form="move_assembly"):
    """Shift and turn a whole network, hierarchy or brush.

    The drawn atom is the centre of the turn and of the cluster, which no other assembly joins.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that the shift is drawn from, in Å. If it is None, it is tuned towards
        35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    cluster_radius : float, default 0.0
        Atoms within this distance of a moved one may come along, in Å.
    cluster_probability : float, default 1.0
        The probability that each of them does (dimensionless).
    angle : float, default 0.0
        The turn is by up to ± `angle`/2 about a random axis, in degrees. If tuning brings the size
        below 1 Å, the angle shrinks with it.
    spherical : bool, default False
        Draw the shift from a sphere of the diameter `size`.
    link_distance : float, default 0.0
        Assemblies whose first atoms are connected by distances below this, in Å, move as one. A
        move that would connect more is rejected.
    """

    angle: float = 0.0
    spherical: bool = False
    link_distance: float = 0.0

    def check(self) -> None:
        super().check()
        if self.link_distance < 0:
            raise self.error(f"link_distance={self.link_distance} Å must not be negative")


class MoveNode(SizedMove, form="move_node"):
    """Shift a node of a network, and stretch the chains that end at it evenly to follow.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The edge of the cube that the shift is drawn from, in Å. If it is None, it is tuned towards
        35% acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.
    spherical : bool, default False
        Draw the shift from a sphere of the diameter `size`.
    """

    spherical: bool = False


class Slither(Move, form="slither"):
    """Move each atom of a chain to the place of the next, and grow a new end.

    This is reptation [1]_, in either direction. The new bond and angle are drawn from their
    Boltzmann distributions, and the acceptance corrects for that.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).

    References
    ----------
    .. [1] Wall and Mandel, J. Chem. Phys. 63, 4592 (1975).
    """


class ChangeVolume(SizedMove, form="change_volume"):
    """Scale the cell and all positions, at the pressure of the run.

    For N particles, the move is accepted with the probability min[1, (V′/V)^N exp(−(ΔU + pΔV)/kT)]
    [1]_.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    size : float, optional
        The volume changes by up to ± `size`/2, in Å³. If it is None, it is tuned towards 35%
        acceptance during the passes that are discarded.
    tune : bool, default False
        Tune a `size` that is given, too.

    References
    ----------
    .. [1] McDonald, Mol. Phys. 23, 41 (1972).
    """


class Exchange(Move, form="exchange"):
    """Insert or delete a free atom or rigid body, in the grand canonical ensemble.

    With N of them in the volume V, in Å³, an insertion is accepted with the probability min[1, V/(N
    + 1) exp((μ − ΔU)/kT)], and a deletion with min[1, N/V exp(−(μ + ΔU)/kT)] [1]_.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms to exchange, which must be alike; by default, all.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).
    chemical_potential : float
        μ in kcal/mol, such that an ideal gas has exp(μ/kT) atoms in an Å³.
    capacity : int, optional
        There is room for so many atoms of the type: by default four times as many as at the start,
        and at least 200 more.

    References
    ----------
    .. [1] Adams, Mol. Phys. 29, 307 (1975).
    """

    chemical_potential: float
    capacity: int | None = None


class ChangeCharge(Move, form="change_charge"):
    """Ionize or neutralise a site of the model's `Titration`, at the pH of the run.

    An acid is ionized with the probability min[1, 10^(pH − pK) exp(−ΔU/kT)] [1]_, and a base with
    pK − pH in the exponent. A site's partner, if it has one, gains or loses its charge with it.

    Parameters
    ----------
    bead : str or int, optional
        The name or the type number of the atoms that start this move; by default, all that can.
    weight : float, default 1.0
        How often it is drawn, relative to the other moves of the same atom (dimensionless).

    References
    ----------
    .. [1] Reed and Reed, J. Chem. Phys. 96, 1609 (1992).
    """
