"""The vectors by atom that the `save-…` keywords ask for, in Tinker's units."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from click import echo

from colmol.cli.tinker.call import numbers
from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.properties.sites import all_sites, induced_dipoles
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import Polarization

_MV_PER_CM = 1439.96455  # in one e/Å²


class Kind(NamedTuple):
    """The attribute of `AtomVectors`, its label, and the endings of its three forms of file."""

    attribute: str
    label: str
    text: str
    binary: str
    cycle: str
    needs_polarization: bool = False


COORDINATES = Kind("position", "Coordinate File", "arc", "dcd", "")
SAVED = {
    "save-velocity": Kind("velocity", "Velocity File", "vel", "dcdv", "v"),
    "save-force": Kind("force", "Force Vector File", "frc", "dcdf", "f"),
    "save-ucharge": Kind("charge_dipole", "Charge Dipole File", "uchg", "dcduc", "uc"),
    "save-ustatic": Kind("static_dipole", "Static Dipole File", "ustc", "dcdus", "us"),
    "save-uinduce": Kind("induced_dipole", "Induced Dipole File", "uind", "dcdui", "u", True),
    "save-udirect": Kind("direct_dipole", "Direct Dipole File", "udir", "dcdud", "ud", True),
    "save-defield": Kind("direct_field", "Direct Field File", "def", "dcdde", "de", True),
    "save-tefield": Kind("total_field", "Total Field File", "tef", "dcdte", "te", True),
}


class AtomVectors:
    """One state. Dipoles are in debye and fields in MV/cm, but `induced` is given in e Å."""

    def __init__(self, system: System, model: Model, force: Floats, induced: Floats | None) -> None:
        self.system, self._model = system, model
        self.position, self.velocity, self.force = system.position, system.velocity, force
        self._induced = np.zeros_like(force) if induced is None else np.asarray(induced, float)

    @property
    def charge_dipole(self) -> Floats:
        """Each charge times its vector from the centre of mass of all atoms."""
        mass = self.system.topology.mass
        arm: Floats = self.position - mass @ self.position / mass.sum()
        return self._permanent[0][:, None] * arm * units.DEBYE_PER_E_ANGSTROM

    @property
    def static_dipole(self) -> Floats:
        return self._permanent[1] * units.DEBYE_PER_E_ANGSTROM

    @property
    def induced_dipole(self) -> Floats:
        return self._induced * units.DEBYE_PER_E_ANGSTROM

    @property
    def direct_dipole(self) -> Floats:
        return self._direct * units.DEBYE_PER_E_ANGSTROM

    @property
    def direct_field(self) -> Floats:
        return self._field(self._direct)

    @property
    def total_field(self) -> Floats:
        return self._field(self._induced)

    def show_dipoles(self) -> None:
        """The static and the induced dipole add up to that of `analyze M`."""
        sites = all_sites(self.system, self._model, induced=False)
        loose = sites.dipole[sites.atom < 0].sum(axis=0) * units.DEBYE_PER_E_ANGSTROM
        self._show_sums("Static Dipole", self.charge_dipole + self.static_dipole, loose)
        if self._model.parts_of(Polarization):
            self._show_sums("Induced Dipole", self.induced_dipole)

    def show_velocities(self) -> None:
        assert self.velocity is not None
        self._show_sums("Velocity", self.velocity)

    def _show_sums(self, name: str, values: Floats, on_no_atom: Floats | float = 0.0) -> None:
        echo(f" {f'System {name}':21}{numbers(values.sum(axis=0) + on_no_atom, 14, 6)}")
        echo(f" {name} by Atom Type :")
        types = self.system.topology.type
        for atom_type in np.unique(types):
            echo(f"{atom_type:22}{numbers(values[types == atom_type].sum(axis=0), 14, 6)}")

    @cached_property
    def _permanent(self) -> tuple[Floats, Floats]:
        sites = all_sites(self.system, self._model, induced=False)
        on_atom = sites.atom >= 0
        charge, dipole = np.zeros(len(self.position)), np.zeros_like(self.position)
        np.add.at(charge, sites.atom[on_atom], sites.charge[on_atom])
        np.add.at(dipole, sites.atom[on_atom], sites.dipole[on_atom])
        return charge, dipole

    @cached_property
    def _direct(self) -> Floats:
        (term,) = self._model.parts_of(Polarization)
        direct = term.replace(method="direct", coefficients=np.empty(0))
        return induced_dipoles(self.system, self._model, direct)

    def _field(self, dipole: Floats) -> Floats:
        """It is 0 at an atom that cannot be polarized."""
        (term,) = self._model.parts_of(Polarization)
        polarizability = np.where(term.polarizability > 0, term.polarizability, np.inf)
        return dipole / polarizability[:, None] * _MV_PER_CM
