"""A model: energy terms, and the rules that limit how atoms may move."""

from collections.abc import Iterable
from typing import Any, TypeVar

from colmol.engine.base.table import Table


class Part(Table):
    """Something that a model is made of. Parts add up to a model: `Bonds(...) + Coulomb(...)`."""

    def __add__(self, other: "Part | Model") -> "Model":
        return Model(parts=(self,)) + other


SomePart = TypeVar("SomePart", bound=Part)


class Term(Part):
    """A functional form with its table. Terms of one `name` are reported as one energy."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        """All the energies that it adds to."""
        return (self.name,)

    @property
    def acts_from_outside(self) -> bool:
        """Whether it can change the momentum of the whole system."""
        return False


class ExternalTerm(Term):
    """A term that ties atoms to the laboratory, whatever its parameters."""

    @property
    def acts_from_outside(self) -> bool:
        return True


class Model(Table, form="model"):
    """Energy terms, constraints, virtual sites and fixed atoms, for the atoms of one system."""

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
        return tuple(part for part in self.parts if isinstance(part, kind))

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.parts_of(Term)

    @property
    def term_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term.names))

    def __repr__(self) -> str:
        return f"Model({' + '.join(type(part).__name__ for part in self.parts)})"
