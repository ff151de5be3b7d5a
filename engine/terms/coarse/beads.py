"""The parts of a coarse-grained model. Its pairs meet once, as nearest images."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.base.limits import MOST_KINDS, MOST_WAVES, require_at_most
from colmol.engine.base.table import Table, column
from colmol.engine.base.units import COULOMB
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.electric_sites import ElectricSites
from colmol.engine.system.model import Lambdas, Part, Structural, Term
from colmol.engine.terms.coarse.assemblies import AtomLists
from colmol.engine.terms.coarse.radial import RadialFunction, RadialTable
from colmol.engine.terms.nonbonded.electrostatics import Ewald


class HardSpheres(Part, form="hard_spheres"):
    """Hard spheres: no two atoms come closer than the contact of their kinds.

    This needs Monte Carlo.

    Parameters
    ----------
    kind : array_like of int, shape (atom,)
        The kind of each atom.
    contact : array_like of float, shape (kind, kind)
        The distance of closest approach for each pair of kinds, in Å.
    """

    electric_columns = ()
    can_subset = can_replicate = True

    kind: Integers = column("atom", points_into="kind")
    contact: Floats = column("kind", "kind", units="Å", lowest=0)

    def check(self) -> None:
        if not np.array_equal(self.contact, self.contact.T):
            raise self.error("the table of contacts must be symmetric")

    def decoupled(self, lambdas: Lambdas) -> Self:
        return super().decoupled(lambdas) if self.contact.any() else self


class TabulatedPairs(Term, form="tabulated_pairs"):
    """Any pair potential u(r) for each pair of kinds, between minimum images.

    Bonded atoms are included. `TabulatedPairs.of` makes one from functions.

    Parameters
    ----------
    kind : array_like of int, shape (atom,)
        The kind of each atom.
    table : array_like of int, shape (kind, kind)
        For each pair of kinds, an index into `tables`, or -1 for no interaction.
    tables : tuple of RadialTable
        The potentials.
    """

    electric_columns = ()
    electric_role = "table"
    can_subset = can_replicate = True

    kind: Integers = column("atom", points_into="kind")
    table: Integers = column("kind", "kind", dtype=np.int32, lowest=-1)
    tables: tuple[RadialTable, ...]
    name: str = "pair"

    def check(self) -> None:
        if not np.array_equal(self.table, self.table.T) or self.table.max(initial=-1) >= len(
            self.tables
        ):
            raise self.error("`table` must be symmetric, and must point into `tables`")

    @classmethod
    def of(
        cls,
        kind: ArrayLike,
        functions: Mapping[tuple[int, int], RadialFunction | RadialTable],
        cutoff: float | None = None,
        name: str = "pair",
    ) -> "TabulatedPairs":
        """Tabulate pair potentials.

        Parameters
        ----------
        kind : array_like of int, shape (atom,)
            The kind of each atom, from 0.
        functions : mapping
            From two kinds to a `RadialTable`, or to a function that takes distances in Å and
            returns energies in kcal/mol. Pairs that are left out do not interact.
        cutoff : float, optional
            Where the functions end, in Å.
        name : str, default "pair"
            The name of the energy.

        Returns
        -------
        TabulatedPairs
            The term.
        """
        kinds = np.asarray(kind)
        listed = np.append(kinds, list(functions)) if functions else kinds
        if not kinds.size or listed.dtype.kind not in "iu" or listed.min() < 0:
            raise InputError("the kinds of the atoms and of the functions must be numbers from 0")
        require_at_most("kinds of atoms", listed.max() + 1, MOST_KINDS)
        table = np.full((listed.max() + 1,) * 2, -1)
        tables: dict[int, RadialTable] = {}
        for (first, second), function in functions.items():
            if table[first, second] >= 0:
                raise InputError(f"the kinds {first} and {second} have two potentials")
            if isinstance(function, RadialTable):
                tables[id(function)] = function
            elif cutoff is None:
                raise InputError("a function of r needs a cutoff")
            elif id(function) not in tables:
                tables[id(function)] = RadialTable.of(function, cutoff)
            table[first, second] = table[second, first] = list(tables).index(id(function))
        return cls(kind=kinds, table=table, tables=tuple(tables.values()), name=name)

    def compile(self, compiler: Compiler) -> None:
        compiler.add_radial(self)


class WaveSum(Table, form="wave_sum"):
    """Plain Ewald summation, over the wave vectors n of `Cell.box`.

    Parameters
    ----------
    alpha : float
        The splitting parameter, in 1/Å.
    highest : int
        The largest length |n|.
    cube : bool, default False
        Whether `highest` limits each component of n instead.
    vacuum_boundary : bool, default False
        Whether to add the surface term of a sample in vacuum, in place of tinfoil boundaries.

    References
    ----------
    Ewald, Ann. Phys. 369, 253 (1921).
    """

    alpha: float
    highest: int
    cube: bool = False
    vacuum_boundary: bool = False

    def check(self) -> None:
        if not self.alpha > 0:
            raise self.error(f"alpha={self.alpha} must be positive")
        if self.highest not in range(1, MOST_WAVES + 1):
            raise self.error(f"highest={self.highest} must be from 1 to {MOST_WAVES}")


class BeadCoulomb(Term, form="bead_coulomb"):
    """The charges of beads, constant q q′ f(r) / r, between minimum images, bonded atoms included.

    f is exp(−r / screening_length), times erf(r / √(2σ² + 2σ′²)) for Gaussian charges.

    Parameters
    ----------
    charge : array_like of float, shape (atom,)
        The charges, in e.
    constant : float, default 332.0637
        The Coulomb constant over the relative permittivity, in kcal Å/(mol e²).
    cutoff : float, optional
        The longest distance, in Å. None means all pairs.
    screening_length : float, optional
        The Debye length, in Å.
    width : array_like of float, shape (atom,), default 0
        The standard deviation σ of each Gaussian charge, 0 for a point, in Å.
    ewald : WaveSum or Ewald, optional
        The reciprocal sum, plain or by PME. Its surface term takes each atom at its image in the
        cell.
    background : bool, default True
        Whether a net charge gets a uniform neutralising background.
    reciprocal_name : str, default "charge"
        The name of the energy of the rest of the lattice sum.
    """

    electric_columns = ("charge",)
    repels = False
    can_subset = can_replicate = True

    charge: Floats = column("atom", units="e")
    constant: float = COULOMB
    cutoff: float | None = None
    screening_length: float | None = None
    width: Floats = column("atom", units="Å", lowest=0, default=0.0)
    ewald: WaveSum | Ewald | None = None
    background: bool = True
    name: str = "charge"
    reciprocal_name: str = "charge"

    def check(self) -> None:
        for name in ("cutoff", "screening_length"):
            if (length := getattr(self, name)) is not None and not length > 0:
                raise self.error(f"{name}={length} Å must be positive")
        if self.ewald is not None and (self.cutoff is None or self.screening_length is not None):
            raise self.error("Ewald needs a cutoff, and does not go with screening")

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,) if self.ewald is None else (self.name, self.reciprocal_name)

    def compile(self, compiler: Compiler) -> None:
        compiler.add_radial(self)

    def for_probing(self, sites: ElectricSites, cell: Cell) -> Self:
        width = np.where(sites.atom < 0, 0, self.width[sites.atom])
        cutoff = None if cell.shape == "none" else self.cutoff
        return self.replace(charge=sites.charge, width=width, cutoff=cutoff)


class Titration(Structural, form="titration"):
    """Sites that can lose their charge, for Monte Carlo at constant pH.

    The charges of the model are those of the ionized state: negative for an acid, and positive for
    a base. `System.charged` says which atoms have them now.

    Parameters
    ----------
    sites : array_like of int, shape (row,)
        The atom of each site.
    pk : array_like of float, shape (row,)
        The intrinsic pK of each, dimensionless.
    partner : array_like of int, shape (row,), default -1
        A counterion that is charged and discharged with each site, or -1.

    References
    ----------
    Reed and Reed, J. Chem. Phys. 96, 1609 (1992).
    """

    sites: Integers = column("row", points_into="atom")
    pk: Floats = column("row")
    partner: Integers = column("row", points_into="atom", lowest=-1, default=-1)

    def check(self) -> None:
        atoms = np.concatenate([self.sites, self.partner[self.partner >= 0]])
        if len(np.unique(atoms)) < len(atoms):
            raise self.error("an atom is listed twice")

    def decoupled(self, lambdas: Lambdas) -> Self:
        if lambdas.ele != 1:
            raise self.error("charges that titrate cannot be scaled, so `ele` must be 1")
        return self

    def before_deleting(self, gone: Flags) -> Self:
        if ((gone[self.sites] != gone[self.partner]) & (self.partner >= 0)).any():
            raise self.error("a site and its partner can only be deleted together")
        return self


class Chains(AtomLists, form="chains"):
    """The linear chains of a system, for the moves and the analyses of polymers.

    Without this part, each molecule that is an unbranched row of bonded atoms is a chain.

    Parameters
    ----------
    atoms : array_like of int, shape (member,)
        The atoms of one chain after another, each in its order.
    length : array_like of int, shape (chain,)
        The number of atoms in each.
    label : array_like of str, shape (chain,)
        The name of each one's type.
    """

    atoms: Integers = column("member", points_into="atom")
    length: Integers = column("chain", dtype=np.int32, lowest=1)
    label: Strings = column("chain", dtype=np.str_)
