"""The particles that feel one external potential, and the values that describe it."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Flags
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.engine.terms.coarse.radial import RadialFunction
from colmol.engine.terms.external.walls_and_fields import CoordinateEnergy, ExternalPotential
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.namelist.scales import VACUUM_COULOMB
from colmol.io.molsim.system.particles import Particles


@dataclass(frozen=True)
class Exposure:
    """`word` is the txuext of the types of particle with these `numbers`, from 1."""

    source: InputFile
    control: Control
    particles: Particles
    cell: Cell
    word: str
    numbers: tuple[int, ...]

    @property
    def group(self) -> Group:
        return self.source.group("nmlPotentialExternal")

    @property
    def selected(self) -> Flags:
        """The input's own sites, without those that only carry a mass or mark a centre."""
        sites = self.particles.sites
        return np.isin(sites.particle_type + 1, self.numbers) & (sites.given >= 0)

    @property
    def atoms(self) -> dict[str, Any]:
        """The fields by which a `SiteTerm` knows them."""
        sites = self.particles.sites
        return {"selected": self.selected, "offset": sites.offset if sites.several else None}

    @property
    def constant(self) -> float:
        return VACUUM_COULOMB / self.source.potential.positive("relpermitt", default=1.0)

    def length(self, name: str, *index: int, lowest: float | None = None) -> float:
        """Return a length in Å. It is positive, unless there is another limit in Å."""
        unit = self.control.scales.length
        if lowest is None:
            return self.group.positive(name, *index) * unit
        return self.group.real(name, *index, lowest=lowest / unit) * unit

    def each_type(self) -> Iterator["Exposure"]:
        return (dataclasses.replace(self, numbers=(number,)) for number in self.numbers)

    def on_charges(
        self, potential: RadialFunction, coordinate: str, *limits: float
    ) -> Iterator[ExternalPotential]:
        """Take an electric potential in e/Å, as in vacuum."""
        constant, charge = self.constant, self.particles.sites.charge
        if charge[self.selected].any():
            yield CoordinateEnergy.of(
                lambda x: constant * np.asarray(potential(x)),
                coordinate,
                *limits,
                charge=charge,
                **self.atoms,
            )

    def require_fixed_cell(self) -> None:
        if self.control.ensemble == "npt":
            raise self.error(f"not implemented: '{self.word}' in a cell that changes its size")

    def error(self, cause: str) -> InputError:
        return self.group.error("txuext", cause, self.numbers[0])

    def warn(self, cause: str) -> None:
        self.group.warn("txuext", cause, self.numbers[0])


Form = Callable[[Exposure], Iterator[ExternalPotential]]
