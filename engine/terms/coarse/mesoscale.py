"""The parts that dissipative particle dynamics and Brownian dynamics need."""

import itertools
from collections.abc import Mapping

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import Structural, Term
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.beads import TabulatedPairs
from colmol.engine.terms.coarse.radial import RadialTable


class SoftPairs(Term, form="soft_pairs"):
    """The soft repulsion of dissipative particle dynamics (DPD), bonded atoms included.

    The force is a (1 − r/c), so the energy is a c (1 − r/c)² / 2. The thermostat "dpd" acts on the
    same pairs.

    Parameters
    ----------
    kind : array_like of int, shape (atom,)
        The kind of each atom.
    repulsion : array_like of float, shape (kind, kind)
        The parameter a for each pair of kinds, in kcal/(mol Å).
    cutoff : float
        The range c, in Å.

    References
    ----------
    Groot and Warren, J. Chem. Phys. 107, 4423 (1997).
    """

    electric_columns = ()
    can_subset = can_replicate = True

    kind: Integers = column("atom", points_into="kind")
    repulsion: Floats = column("kind", "kind", units="kcal/mol/Å")
    cutoff: float
    name: str = "pair"

    def check(self) -> None:
        if not self.cutoff > 0:
            raise self.error(f"cutoff={self.cutoff} Å must be positive")
        if not np.array_equal(self.repulsion, self.repulsion.T):
            raise self.error("the table of repulsions must be symmetric")

    @classmethod
    def of(
        cls,
        system: System,
        repulsions: Mapping[tuple[str, str], float],
        cutoff: float,
        default: float | None = None,
    ) -> "SoftPairs":
        """Make the term from repulsions by the names of the beads.

        Parameters
        ----------
        system : System
            The beads.
        repulsions : mapping
            From two names to the parameter a, in kcal/(mol Å).
        cutoff : float
            The range, in Å.
        default : float, optional
            The parameter of the pairs that are left out, in kcal/(mol Å).

        Returns
        -------
        SoftPairs
            The term.
        """
        distinct, kind = np.unique(system.topology.name, return_inverse=True)
        names, given = distinct.tolist(), {}
        if not isinstance(repulsions, Mapping) or not all(
            isinstance(pair, tuple) and len(pair) == 2 for pair in repulsions
        ):
            raise InputError("repulsions must map pairs of names to numbers, as {('A', 'B'): 25}")
        for pair, repulsion in repulsions.items():
            for name in pair:
                require_choice("the bead", str(name), names)
            if frozenset(pair) in given:
                raise InputError(f"the pair {pair} has two repulsions")
            given[frozenset(pair)] = repulsion
        for pair in itertools.combinations_with_replacement(names, 2):
            if default is None and frozenset(pair) not in given:
                raise InputError(f"the pair {pair} has no repulsion, and there is no default")
        table = [[given.get(frozenset((a, b)), default) for b in names] for a in names]
        return cls(kind=kind.astype(np.int32), repulsion=np.array(table), cutoff=cutoff)

    def tabulated(self) -> TabulatedPairs:
        """Return the same energy in the form for which a Monte Carlo move is local.

        Returns
        -------
        TabulatedPairs
            The term.
        """
        reach = self.cutoff

        def table(repulsion: float) -> RadialTable:
            return RadialTable.of(lambda r: repulsion * (reach - r) ** 2 / (2 * reach), reach)

        values, which = np.unique(self.repulsion, return_inverse=True)
        return TabulatedPairs(
            kind=self.kind,
            table=which.reshape(self.repulsion.shape).astype(np.int32),
            tables=tuple(map(table, values.tolist())),
            name=self.name,
        )

    def compile(self, compiler: Compiler) -> None:
        cell = compiler.system.cell
        if cell.periodic and self.cutoff > cell.half_width * (1 + 1e-12):
            raise self.error(
                f"it reaches {self.cutoff:g} Å, but a pair meets only once; "
                f"the limit in this cell is {cell.half_width:g} Å"
            )
        kernel = compiler.platform.kernel("nonbonded.dpd", double=True)
        index = compiler.index(self.name)
        compiler.add(kernel.DpdForce(index, self.kind, self.repulsion, self.cutoff))


class Diffusion(Structural, form="diffusion"):
    """The free diffusion coefficients for Brownian dynamics; 1 Å²/ps is 10⁻⁸ m²/s.

    A rigid body has those of its first atom.

    Parameters
    ----------
    coefficient : array_like of float, shape (atom,)
        The translational coefficients, in Å²/ps.
    rotational : array_like of float, shape (atom,), optional
        The coefficients for turns about any axis through a body's centre of mass, in rad²/ps.

    References
    ----------
    Ermak, J. Chem. Phys. 62, 4189 (1975).
    """

    coefficient: Floats = column("atom", units="Å^2/ps", lowest=0)
    rotational: Floats | None = column("atom", units="rad^2/ps", lowest=0, default=None)
