"""Weaken what ties a ligand to the rest of its system. Each part says what that means for it."""

import dataclasses
from collections import Counter
from collections.abc import Callable

import numpy as np

from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Lambdas, Model, electric_atoms
from colmol.engine.terms.nonbonded.decoupling import Decoupling, FullStrength

_TOPOLOGY = "topology.charge"


def decoupled(setup: Setup, ligand: Flags, vdw: float, ele: float, annihilate: bool) -> Setup:
    """Return the setup at these lambdas, whichever it had before."""
    for name, value in {"vdw": vdw, "ele": ele}.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name}={value:g} must be from 0 to 1")
    setup, lambdas = _at_full_strength(setup), Lambdas(ligand, vdw, ele, annihilate)
    full: list[FullStrength] = []

    def scale(label: str, values: Floats) -> Floats:
        full.append(FullStrength(label=label, values=values.ravel()))
        return ele * values

    if ele != 1:
        _refuse_tabulated_charges(setup, ligand)
        setup = _with_ligand_values(setup, ligand, scale)
    parts = (part.decoupled(lambdas) for part in setup.model.parts)
    record = Decoupling(**lambdas._asdict(), full=tuple(full))
    return dataclasses.replace(setup, model=Model(parts=(*parts, record)))


def decoupling_of(model: Model) -> Decoupling | None:
    if len(records := model.parts_of(Decoupling)) > 1:
        raise InputError("the model is the sum of two that each have a ligand")
    return records[0] if records else None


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
    lambdas = Lambdas(record.ligand, record.vdw, record.ele, record.annihilate)
    parts = (part.recoupled(lambdas) for part in setup.model.parts if part is not record)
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
        for path, values in part.electric_values():
            rows = ligand[part.atoms_of_column(path)].any(axis=1)
            label = f"{part.form}[{seen[type(part)] - 1}].{path}"
            part = part.with_column(path, changed(label, values, rows))
        parts.append(part)
    topology = setup.system.topology
    topology = topology.replace(charge=changed(_TOPOLOGY, topology.charge, ligand))
    system = setup.system.replace(topology=topology)
    return dataclasses.replace(setup, system=system, model=Model(parts=tuple(parts)))


def _refuse_tabulated_charges(setup: Setup, ligand: Flags) -> None:
    sources = Model(parts=tuple(x for x in setup.model.parts if x.electric_role == "source"))
    unlisted = (setup.system.topology.charge != 0) & ~electric_atoms(sources, len(ligand))
    for part in setup.model.parts:
        if part.electric_role == "table" and (unlisted & ligand).any():
            raise part.error(
                "no other term holds the ligand's charges, and within a table they cannot be "
                "scaled, so `ele` must be 1"
            )
