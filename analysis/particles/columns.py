"""What a model says of each atom, as further variables of its trajectory."""

from typing import Any

import numpy as np
import xarray as xr

from colmol.analysis.core.datasets import require_stored_order, topology_of
from colmol.engine import terms
from colmol.engine.errors import InputError
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.engine.terms.coarse.chains import assemblies_of, chains_of
from colmol.io.store import is_store, read_model
from colmol.io.store.root import Root


def model_of(frames: xr.Dataset) -> Model | None:
    """Return the model of a run, as long as the trajectory has all of its atoms."""
    if "model" not in frames.encoding:
        source, model = frames.encoding.get("source"), None
        if source and is_store(source) and "model" in (nodes := Root.read(source).nodes):
            model = read_model(source) if nodes["name"]["shape"] == [frames.sizes["atom"]] else None
        if model is not None:
            require_stored_order(frames)
        return model
    given: Model | None = frames.encoding["model"]
    return given


def required_model(frames: xr.Dataset) -> Model:
    if (model := model_of(frames)) is None:
        raise InputError("this needs a model: take the store of a run, with all of its atoms")
    return model


def with_columns(frames: xr.Dataset) -> xr.Dataset:
    """Add those of these variables by atom that the trajectory lacks. An index is -1 for none.

    `body` numbers the rigid bodies and the free atoms alike. `chain`, `chain_place` and
    `chain_type` come from the bonds if the model does not say, and name the first atom of a body.
    `assembly`, `assembly_kind` and `assembly_type` do the same for networks and their like.
    `dipole` is along the atom's own axes, `radius` is that of its hard sphere, and `titrates`
    is a flag.
    """
    if frames.encoding.get("has_columns"):
        return frames
    model = model_of(frames)
    columns = _columns(topology_of(frames), model or Model())
    units = {"dipole": "e Å", "radius": "Å"}
    extended = frames.assign(
        {
            name: (("atom", "xyz")[: values.ndim], values, {"units": units.get(name, "1")})
            for name, values in columns.items()
            if name not in frames or "atom" not in frames[name].dims
        }
    )
    extended.encoding = frames.encoding | {"has_columns": True, "model": model}
    return extended


def _columns(topology: Topology, model: Model) -> dict[str, Any]:
    n, rigid = topology.n_atoms, model.parts_of(terms.RigidBodies)
    columns: dict[str, Any] = {
        "body": rigid[0].numbers() if rigid else np.arange(n, dtype=np.int32)
    }
    chains, assemblies = chains_of(topology, model), assemblies_of(model)
    for name, table in (("chain", chains), ("assembly", assemblies)):
        number = np.full(n, -1, np.int32)
        number[table.atoms] = np.repeat(np.arange(len(table.length)), table.length)
        columns[name], columns[f"{name}_type"] = number, np.append(table.label, "")[number]
    columns["assembly_kind"] = np.append(assemblies.kind, "")[columns["assembly"]]
    columns["chain_place"] = np.full(n, -1, np.int32)
    starts = np.repeat(np.cumsum(chains.length) - chains.length, chains.length)
    columns["chain_place"][chains.atoms] = np.arange(len(starts)) - starts
    holders = [
        x for x in model.parts if isinstance(x, terms.BodyElectrostatics | terms.ElectricField)
    ]
    dipoles = (x.dipole for x in holders if x.dipole is not None and x.dipole.any())
    columns["dipole"] = next(dipoles, np.zeros((n, 3)))
    radii = (x.contact.diagonal()[x.kind] / 2 for x in model.parts_of(terms.HardSpheres))
    columns["radius"] = next(radii, np.zeros(n))
    columns["titrates"] = np.zeros(n, bool)
    for titration in model.parts_of(terms.Titration):
        columns["titrates"][titration.sites] = True
    return columns
