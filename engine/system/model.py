"""A model: energy terms, and the rules that limit how atoms may move."""

from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.quaternions import to_laboratory
from colmol.engine.base.table import Table
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.electric_sites import ElectricRole, ElectricSites
from colmol.engine.system.system import System


class Lambdas(NamedTuple):
    """How strongly a ligand is coupled, from 1 to 0."""

    ligand: Flags
    vdw: float
    ele: float
    annihilate: bool


class Part(Table):
    """Something that a model is made of. Parts add up to a model: `Bonds(...) + Coulomb(...)`.

    Each class declares how it takes the operations on a model. Every default is a refusal, so that
    a class which says nothing gives no wrong answer.
    """

    # The columns of charges, higher moments and polarizabilities; `a.b` is a column of a table.
    electric_columns: ClassVar[tuple[str, ...] | None] = None
    electric_role: ClassVar[ElectricRole] = "source"
    # Whether it keeps molecules apart, so that a ligand needs a soft core in it.
    repels: ClassVar[bool] = True
    # Whether its columns tell what becomes of it in a subset of the atoms, and in a larger system.
    can_subset: ClassVar[bool] = False
    can_replicate: ClassVar[bool] = False
    # Whether it acts between the atoms of two systems that are merged.
    nonbonded: ClassVar[bool] = True

    def __add__(self, other: "Part | Model") -> "Model":
        return Model(parts=(self,)) + other

    def electric_values(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """Yield the path and the values of each electric column that it has."""
        if self.electric_columns is None:
            raise self.error("it does not declare its charges, which this needs to know")
        for path in self.electric_columns:
            if (values := attrgetter(path)(self)) is not None:
                yield path, values

    def with_column(self, path: str, values: NDArray[Any]) -> Self:
        name, _, inner = path.partition(".")
        new = getattr(self, name).replace(**{inner: values}) if inner else values
        return self.replace(**{name: new})

    def atoms_of_column(self, path: str) -> NDArray[Any]:
        """Return, for each entry of an electric column, a row of the atoms that carry it."""
        return np.arange(len(attrgetter(path)(self)))[:, None]

    def atomic_charges(self) -> Floats | None:
        return next((x for path, x in self.electric_values() if path.endswith("charge")), None)

    def electric_sites(self, system: System) -> ElectricSites | None:
        """Return its permanent moments. This reads `charge`, and `dipole` along an atom's axes."""
        columns = dict(self.electric_values())
        if columns.keys() - {"charge", "dipole", "polarizability"}:
            raise self.error("it does not declare where its moments are, which this needs to know")
        dipole = columns.get("dipole", np.zeros(3))
        if system.orientation is not None and dipole.any():
            dipole = to_laboratory(system.orientation, dipole)
        return ElectricSites.on_atoms(system, columns.get("charge", 0), dipole) if columns else None

    def for_probing(self, sites: ElectricSites, cell: Cell) -> "Term | CoulombLaw":
        """Return the term, or the law, by which these sites act on each other.

        They are its own, followed by small charges at the points where the potential is wanted.
        """
        raise self.error("the electrostatic potential of its charges is not implemented")

    def decoupled(self, lambdas: Lambdas) -> Self:
        """Make the changes for a ligand that go beyond scaling the electric columns."""
        if self.repels and lambdas.vdw != 1:
            raise self.error("it has no soft core, so `vdw` must be 1")
        return self

    def recoupled(self, lambdas: Lambdas) -> Self:
        """Undo `decoupled`."""
        return self

    def before_deleting(self, gone: Flags) -> Self | None:
        """Prepare for the loss of these atoms, and of all rows that name one. None drops it."""
        if not self.can_subset:
            raise self.error("it cannot be applied to only some of its atoms")
        return self

    def before_enlarging(self, edit: str) -> None:
        """Refuse to "replicate" or "merge" what has no one meaning in a larger system."""
        if not self.can_replicate:
            raise singular(self, edit)


def singular(table: Table, edit: str) -> InputError:
    return table.error(f"it is set up for this one system; {edit} first, and add it afterwards")


SomePart = TypeVar("SomePart", bound=Part)


class Structural(Part):
    """A part that says how atoms are joined or may move, and that adds no interaction."""

    electric_columns = ()
    repels = nonbonded = False
    can_subset = can_replicate = True


class CoulombLaw(NamedTuple):
    """Coulomb's law between point multipoles, with a sharp cutoff or an `Ewald`."""

    constant: float
    cutoff: float | None
    ewald: Any


class Term(Part):
    """A functional form with its table.

    Parameters
    ----------
    name : str
        The name of its energy. Terms of one name are reported as one energy.
    """

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        """All the energies that it adds to."""
        return (self.name,)

    @property
    def acts_from_outside(self) -> bool:
        """Whether it can change the total momentum."""
        return False

    @property
    def is_polarizable(self) -> bool:
        """Whether it has induced dipoles."""
        return False

    def compile(self, compiler: Compiler) -> None:
        raise self.error("there is no kernel for this term")


class ExternalTerm(Term):
    """A term that ties atoms to the laboratory, whatever its parameters.

    It stays as it is when a ligand is decoupled, apart from the charges that it acts on.
    """

    electric_role: ClassVar[ElectricRole] = "field"
    repels = nonbonded = False
    can_subset = True

    @property
    def acts_from_outside(self) -> bool:
        return True


class Model(Table, form="model"):
    """Energy terms, constraints, virtual sites and fixed atoms, for the atoms of one system.

    Models and parts add up: `Bonds(...) + Coulomb(...)` is a model.

    Parameters
    ----------
    parts : tuple of Part, optional
        The terms and the other parts, from `colmol.terms`.
    """

    parts: tuple[Part, ...] = ()

    def __post_init__(self) -> None:
        given: Any = self.parts
        object.__setattr__(self, "parts", tuple(given) if isinstance(given, Iterable) else (given,))
        for part in self.parts:
            if not isinstance(part, Part):
                raise self.error(f"{part!r} is neither a term nor a constraint")

    def __add__(self, other: "Part | Model") -> "Model":
        return Model(parts=self.parts + (other.parts if isinstance(other, Model) else (other,)))

    def parts_of(self, kind: type[SomePart]) -> tuple[SomePart, ...]:
        """Return the parts of one class.

        Parameters
        ----------
        kind : type
            A class of `colmol.terms`, or a union of such.

        Returns
        -------
        tuple
            Those parts, in their order.
        """
        return tuple(part for part in self.parts if isinstance(part, kind))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.parts_of(Term)

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term.names))

    def __repr__(self) -> str:
        return f"Model({' + '.join(type(part).__name__ for part in self.parts)})"


def electric_atoms(model: Model, n_atoms: int) -> Flags:
    """Flag the atoms that have a charge, a higher moment or a polarizability."""
    electric = np.zeros(n_atoms, bool)
    for part in model.parts:
        for path, values in part.electric_values():
            acts = values.any(axis=tuple(range(1, values.ndim)))
            electric[part.atoms_of_column(path)[acts]] = True
    return electric


def source_charges(model: Model) -> list[Floats]:
    """Return the charges by atom of each term that holds their direct Coulomb energy."""
    sources = (part.atomic_charges() for part in model.parts if part.electric_role == "source")
    return [charge for charge in sources if charge is not None]


def with_charges(model: Model, charged: Flags | None) -> Model:
    """Return the model in which only some atoms have their charges."""
    if charged is None:
        return model
    parts = []
    for part in model.parts:
        for path, values in part.electric_values():
            part = part.with_column(path, values * charged) if path.endswith("charge") else part
        parts.append(part)
    return Model(parts=tuple(parts))
