"""Atomic multipoles in local frames, and their rotation into the laboratory's."""

from dataclasses import dataclass

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.base.table import Table, added, column
from colmol.engine.errors import InputError, require_choice
from colmol.engine.kernels.forces.local_frames import LocalFrames
from colmol.engine.system.system import System

# For each kind of frame, the weights on the unit vectors to its Z, X and Y atoms that give the z
# axis, and those that give the direction of x.
FRAMES = {
    "none": ((0, 0, 0), (0, 0, 0)),
    "z-only": ((1, 0, 0), (0, 0, 0)),
    "z-then-x": ((1, 0, 0), (0, 1, 0)),
    "bisector": ((1, 1, 0), (0, 1, 0)),
    "z-bisector": ((1, 0, 0), (0, 1, 1)),
    "threefold": ((1, 1, 1), (1, 0, 0)),
}
_OFF_DIAGONAL = ([0, 0, 1], [1, 2, 2])


class LocalMoments(Table, form="local_moments"):
    """Each atom's charge, dipole and quadrupole, in a local frame that its neighbours define.

    The potential at d is q/r + μ·d/r³ + 3 d·Qd/r⁵.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges q, in e.
    dipole : array_like of float, shape (atom, 3), default 0
        The dipoles μ, in e Å.
    quadrupole : array_like of float, shape (atom, 3, 3), default 0
        The symmetric quadrupoles Q, in e Å².
    frame : array_like of str, shape (atom,), default "none"
        The kind of each atom's frame; see the notes.
    axes : array_like of int, shape (atom, 3), default -1
        The Z, X and Y atoms of each frame, or -1.
    z_only_limit : float, default 0.707
        The cosine between z and the lab x above which a z-only frame takes the lab y instead,
        dimensionless. The default is Tinker's, and OpenMM has 0.866.

    Notes
    -----
    ==========  =========  ================================
    frame       z along    x towards
    ==========  =========  ================================
    none        the lab z  the lab x
    z-only      Z          the lab x, or y if z is near it
    z-then-x    Z          X
    bisector    Z + X      X
    z-bisector  Z          X + Y
    threefold   Z + X + Y  Z
    ==========  =========  ================================

    A z-then-x site with a Y atom is mirrored in y whenever (r − Y)·[(Z − Y) × (X − Y)] < 0.
    """

    charge: Floats = column("atom", units="e")
    dipole: Floats = column("atom", 3, units="e Å", default=0.0)
    quadrupole: Floats = column("atom", 3, 3, units="e Å^2", default=0.0)
    frame: Strings = column("atom", dtype=np.str_, default="none")
    axes: Integers = column("atom", 3, points_into="atom", lowest=-1, default=-1)
    z_only_limit: float = added(0.707)

    def check(self) -> None:
        if not 0 < self.z_only_limit < 1:
            raise self.error(f"z_only_limit={self.z_only_limit} must lie between 0 and 1")
        if not np.allclose(self.quadrupole, self.quadrupole.transpose(0, 2, 1), rtol=0, atol=1e-12):
            raise self.error("a quadrupole is not symmetric")
        own = self.axes == np.arange(len(self.axes))[:, None]
        lacking = (self.frame_weights().any(axis=1) & (self.axes < 0) | own).any(axis=1)
        if lacking.any():
            atom = int(lacking.argmax())
            raise self.error(f"axes[{atom}] lacks an atom for its {self.frame[atom]} frame")

    def frame_weights(self) -> Floats:
        """Return how each atom's axes follow from the unit vectors to its Z, X and Y atoms.

        Returns
        -------
        numpy.ndarray, shape (atom, 2, 3)
            The dimensionless weights that give the z axis, and those that give the direction of x.
        """
        names, which = np.unique(self.frame, return_inverse=True)
        for name in names:
            require_choice("the frame", str(name), FRAMES)
        weights: Floats = np.array([FRAMES[name] for name in names], float).reshape(-1, 2, 3)[which]
        return weights


@dataclass(frozen=True)
class FrameTables:
    """The columns of `LocalSite` in `kernels/forces/local_frames.pxd`, and what all sites share."""

    moments: Floats
    axes: Integers
    mirror: Integers
    weights: Floats
    z_only_limit: float


def lab_moments(system: System, moments: LocalMoments) -> tuple[Floats, Floats]:
    """Return the permanent dipoles and quadrupoles in the laboratory's frame."""
    moments.check_atom_count(system.n_atoms)
    frames = LocalFrames(frame_tables(moments))
    rows, culprit = frames.in_laboratory(
        system.position, system.cell.vectors, system.bonds_cross_cell
    )
    if culprit >= 0:
        raise InputError(f"the multipole frame of {system.topology.describe(culprit)} is undefined")
    return rows[:, 1:4], rows[:, [[4, 7, 8], [7, 5, 9], [8, 9, 6]]]


def is_axial(moments: LocalMoments) -> Flags:
    """Flag the atoms whose moments a turn about their z axis leaves as they are."""
    quadrupole = moments.quadrupole
    skew = moments.dipole[:, :2].any(axis=1) | quadrupole[:, *_OFF_DIAGONAL].any(axis=1)
    axial: Flags = ~skew & (quadrupole[:, 0, 0] == quadrupole[:, 1, 1])
    return axial


def frame_tables(moments: LocalMoments) -> FrameTables:
    dipole, quadrupole = moments.dipole, moments.quadrupole
    diagonal, off_diagonal = np.einsum("nkk->nk", quadrupole), quadrupole[:, *_OFF_DIAGONAL]
    weights = moments.frame_weights()
    # A frame that cannot matter must not fail where it is undefined, as in a linear molecule.
    axial = is_axial(moments)
    weights[axial & ~weights[:, 0, 1:].any(axis=1), 1] = 0
    weights[axial & (dipole[:, 2] == 0) & (diagonal[:, 0] == diagonal[:, 2])] = 0
    axes = np.where(weights.any(axis=1), moments.axes, -1)
    chiral = (moments.frame == "z-then-x") & (axes[:, 1] >= 0)
    return FrameTables(
        moments=np.column_stack([moments.charge, dipole, diagonal, off_diagonal]),
        axes=axes,
        mirror=np.where(chiral, moments.axes[:, 2], -1),
        weights=weights.reshape(-1, 6),
        z_only_limit=moments.z_only_limit,
    )
