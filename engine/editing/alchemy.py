"""Weaken what ties a ligand to the rest of its system."""

import dataclasses
from collections import Counter
from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.table import Table
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model, Part
from colmol.engine.terms.nonbonded.decoupling import Decoupling, FullStrength

# The columns that are proportional to the electrostatic lambda.
_ELECTRIC: dict[type[Table], tuple[str, ...]] = {
    terms.Coulomb: ("charge",),
    terms.BeadCoulomb: ("charge",),
    terms.ExternalField: ("charge",),
    terms.BondDipoles: ("moment",),
    terms.ChargeDipoles: ("charge", "moment"),
    terms.Multipoles: ("moments.charge", "moments.dipole", "moments.quadrupole"),
    terms.Polarization: (
        "moments.charge",
        "moments.dipole",
        "moments.quadrupole",
        "polarizability",
    ),
}
_TOPOLOGY = "topology.charge"


def decoupled(setup: Setup, ligand: Flags, vdw: float, ele: float, annihilate: bool) -> Setup:
    """Return the setup at these lambdas, whichever it had before."""
    setup = _at_full_strength(setup)
    _refuse_what_cannot_be_scaled(setup.model, vdw, ele)
    full: list[FullStrength] = []

    def scale(label: str, values: Floats) -> Floats:
        full.append(FullStrength(label=label, values=values.ravel()))
        return ele * values

    if ele != 1:
        setup = _with_ligand_values(setup, ligand, scale)
    core = terms.SoftCore(ligand=ligand, strength=vdw, annihilate=annihilate)
    parts: list[Part] = []
    for part in setup.model.parts:
        if isinstance(part, terms.VanDerWaals) and vdw != 1:
            part = part.replace(soft_core=core)
        elif isinstance(part, terms.Polarization) and ele != 1:
            # The range of the damping stays that of the full polarizabilities. The ligand's atoms
            # get kinds of their own, whose Thole factors make up for the scale.
            roots = np.sqrt([1, ele])
            part = part.replace(
                kind=part.kind + len(part.thole) * ligand,
                thole=np.kron(np.outer(roots, roots), part.thole),
            )
        parts.append(part)
    record = Decoupling(ligand=ligand, vdw=vdw, ele=ele, annihilate=annihilate, full=tuple(full))
    return dataclasses.replace(setup, model=Model(parts=(*parts, record)))


def decoupling_of(model: Model) -> Decoupling | None:
    if len(records := model.parts_of(Decoupling)) > 1:
        raise InputError("the model is the sum of two that each have a ligand")
    return records[0] if records else None


def electric_atoms(model: Model, n_atoms: int) -> Flags:
    """Flag the atoms that have a charge, a higher moment or a polarizability."""
    electric = np.zeros(n_atoms, bool)
    for part in model.parts:
        for path in _ELECTRIC.get(type(part), ()):
            values = _column(part, path)
            acts = values.any(axis=tuple(range(1, values.ndim)))
            electric[_column(part, "atoms")[acts] if path == "moment" else acts] = True
    return electric


def _at_full_strength(setup: Setup) -> Setup:
    if (record := decoupling_of(setup.model)) is None:
        return setup
    full = {entry.label: entry.values for entry in record.full}

    def restore(label: str, values: Floats) -> Floats:
        found = full.get(label)
        if found is None or not np.array_equal(record.ele * found, values.ravel()):
            raise InputError(
                f"the ligand's {label} is no longer what ele={record.ele:g} made it; "
                "change the model first, and decouple it then"
            )
        return found.reshape(values.shape)

    if record.ele != 1:
        setup = _with_ligand_values(setup, record.ligand, restore)
    parts = []
    for part in setup.model.parts:
        if isinstance(part, terms.VanDerWaals):
            part = part.replace(soft_core=None)
        elif isinstance(part, terms.Polarization) and record.ele != 1:
            n_kinds = len(part.thole) // 2
            part = part.replace(kind=part.kind % n_kinds, thole=part.thole[:n_kinds, :n_kinds])
        if part is not record:
            parts.append(part)
    return dataclasses.replace(setup, model=Model(parts=tuple(parts)))


def _with_ligand_values(
    setup: Setup, ligand: Flags, change: Callable[[str, Floats], Floats]
) -> Setup:
    """Pass the ligand's entries of each electric column, with a label, through `change`."""

    def changed(label: str, values: Floats, rows: Flags) -> Floats:
        values = values.copy()
        values[rows] = change(label, values[rows])
        return values

    parts, seen = [], Counter[type]()
    for part in setup.model.parts:
        seen[type(part)] += 1
        for path in _ELECTRIC.get(type(part), ()):
            rows = ligand[_column(part, "atoms")].any(axis=1) if path == "moment" else ligand
            label = f"{part.form}[{seen[type(part)] - 1}].{path}"
            values = changed(label, _column(part, path), rows)
            name, _, inner = path.partition(".")
            new = getattr(part, name).replace(**{inner: values}) if inner else values
            part = part.replace(**{name: new})
        parts.append(part)
    topology = setup.system.topology
    topology = topology.replace(charge=changed(_TOPOLOGY, topology.charge, ligand))
    system = setup.system.replace(topology=topology)
    return dataclasses.replace(setup, system=system, model=Model(parts=tuple(parts)))


def _column(part: Part, path: str) -> NDArray[Any]:
    values: NDArray[Any] = attrgetter(path)(part)
    return values


def _refuse_what_cannot_be_scaled(model: Model, vdw: float, ele: float) -> None:
    for name, value in {"vdw": vdw, "ele": ele}.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name}={value:g} must be from 0 to 1")
    for part in model.parts:
        hard = isinstance(part, terms.HardSpheres) and part.contact.any()
        if vdw != 1 and (hard or isinstance(part, terms.TabulatedPairs)):
            raise part.error("it has no soft core, so `vdw` must be 1")
        if ele != 1 and isinstance(part, terms.Titration):
            raise part.error("charges that titrate cannot be scaled, so `ele` must be 1")
        if isinstance(part, terms.VanDerWaals) and part.soft_core is not None:
            raise part.error("it has a soft core of its own already")
