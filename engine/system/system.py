"""A system: a topology, and the state that a run changes."""

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import Table, column
from colmol.engine.base.units import GRAMS_PER_CC
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology


class System(Table, form="system"):
    """Atoms at positions in a cell, perhaps with velocities.

    Unlike OpenMM's System it holds no forces, which belong to the `Model`. It is immutable:
    `replace` gives a changed copy.

    Parameters
    ----------
    topology : Topology
        The atoms, bonds and molecules.
    position : array_like, shape (n_atoms, 3)
        The positions in Å. The origin is the middle of the cell.
    velocity : array_like, shape (n_atoms, 3), optional
        The velocities in Å/ps.
    cell : Cell, optional
        The cell. By default there is none.
    charged : array_like of bool, shape (n_atoms,), optional
        In a model with `terms.Titration`, False for the atoms that have lost their charge.
    orientation : array_like, shape (n_atoms, 4), optional
        Unit quaternions (w, x, y, z), dimensionless, that rotate each atom's own axes, which are
        those of its rigid body, to the laboratory's.
    """

    topology: Topology
    position: Floats = column("atom", 3, units="Å")
    velocity: Floats | None = column("atom", 3, units="Å/ps", default=None)
    cell: Cell = Cell()
    charged: Flags | None = column("atom", dtype=np.bool_, default=None)
    orientation: Floats | None = column("atom", 4, default=None)

    def check(self) -> None:
        self.check_atom_count(self.topology.n_atoms)
        if self.orientation is not None:
            size = np.linalg.norm(self.orientation, axis=1)
            if (wrong := np.abs(size - 1) > 1e-6).any():
                raise self.error(f"orientation[{wrong.argmax()}] is not a unit quaternion")

    @property
    def n_atoms(self) -> int:
        """The number of atoms, with any virtual sites."""
        return self.topology.n_atoms

    @property
    def density(self) -> float | None:
        """The density in g/cm³, if there is a cell."""
        mass = float(self.topology.mass.sum())
        return mass * GRAMS_PER_CC / self.cell.volume if self.cell.volume else None

    @property
    def bonds_cross_cell(self) -> bool:
        """Whether a bond joins an atom to a periodic image, as in an infinite polymer."""
        first, second = self.topology.bonds.T
        return bool(self.cell.nearest_images(self.position[first] - self.position[second]).any())

    def molecule_images(self) -> Integers:
        """Find the periodic image of the cell that each molecule's centre of mass lies in.

        Returns
        -------
        ndarray of int, shape (n_atoms, 3)
            By atom, how many of each lattice vector its molecule's centre lies from the cell.
        """
        centres = self.topology.molecule_centres(self.position)
        return self.cell.images(centres)[self.topology.molecule]

    def __repr__(self) -> str:
        return f"System({self.n_atoms} atoms, {self.topology.n_molecules} molecules, {self.cell})"


def centre_of_mass(position: Floats, mass: Floats) -> Floats:
    """Atoms that all lack a mass have their centroid instead."""
    centre: Floats = np.average(position, axis=0, weights=mass if mass.any() else None)
    return centre


def close_contacts(system: System, group: Integers, distance: float) -> Integers:
    """Return the pairs of atoms of different groups that lie within a distance, in Å."""
    pairs, _ = pairs_within(system.position, system.cell.without_walls.vectors, distance)
    between: Integers = pairs[group[pairs[:, 0]] != group[pairs[:, 1]]]
    return between
