"""What the readers of the analyses' groups share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from colmol.engine.requests import Sampled
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.particles import Particles

# Each request with the label of its result in the store.
Found = Iterator[tuple[str, Sampled]]


class Binning(NamedTuple):
    limits: tuple[float, float]
    bins: int


@dataclass(frozen=True)
class Asking:
    """A reader is called if its switch is on. `every` is the interval of its kind of analysis."""

    source: InputFile
    control: Control
    particles: Particles
    system: System
    model: Model
    every: int

    def request(self, analysis: str, **options: Any) -> Sampled:
        return Sampled(analysis, self.every, options)

    def types(self, numbers: Sequence[int] | None = None) -> dict[str, str]:
        """Return a selection for each of some types of particle, from 1, or for all that occur.

        It holds all their atoms, so it serves with by="body" too.
        """
        labels, owner = self.particles.labels, self.particles.atom_types.particle_type
        present = (np.flatnonzero(self.particles.counts) + 1).tolist()
        return {
            _distinct(labels, number - 1): _of_types(np.flatnonzero(owner == number - 1).tolist())
            for number in (present if numbers is None else numbers)
            if number in present
        }

    def atom_types(self, numbers: Sequence[int] | None = None) -> dict[str, str]:
        """The same for the input's types of atom."""
        types = self.particles.atom_types
        wanted = range(1, types.n_given + 1) if numbers is None else numbers
        return {
            _distinct(types.name.tolist(), number - 1): _of_types([number - 1])
            for number in wanted
            if self.particles.counts[types.particle_type[number - 1]]
        }

    def groups(self, name: str) -> Mapping[str, str]:
        """The groups "ref" or "field" of nmlGroup. Those of user code are taken by type."""
        group = self.source.group("nmlGroup", optional=True)
        rule = group.text(name, default="type=all").lower().removeprefix("type=").strip()
        labels = [label.lower() for label in self.particles.labels]
        return self.types([labels.index(rule) + 1] if rule in labels else None)

    def binning(
        self, group: Group, number: int | None, limits: tuple[float, float], unit: float = 1.0
    ) -> Binning | None:
        """Read `vtype(number)`, if it is on. The default `limits` are in the input's `unit`."""
        index = () if number is None else (number,)
        if not group.flag("vtype%l", *index):
            return None
        low = group.real("vtype%min", *index, default=limits[0])
        high = group.real("vtype%max", *index, default=limits[1])
        bins = group.integer("vtype%nbin", *index, default=100, lowest=1, highest=10**6)
        return Binning((low * unit, high * unit), bins)


def _of_types(kinds: list[int]) -> str:
    return "type " + " ".join(str(kind + 1) for kind in kinds)


def _distinct(labels: Sequence[str], index: int) -> str:
    return labels[index] + (f"_{index + 1}" if labels[index] in labels[:index] else "")
