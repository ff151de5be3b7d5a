"""What a file or a store holds."""

from collections import Counter
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.errors import InputError
from colmol.engine.units import GRAMS_PER_CC
from colmol.io.store import names_store, open_store
from colmol.io.store.root import Root
from colmol.io.store.schema import cell_from
from colmol.io.text import AnyPath
from colmol.io.trajectory import open_trajectory


def info(path: AnyPath, key: AnyPath | None = None) -> dict[str, Any]:
    """Describe a store or a Tinker file in plain values, as JSON would hold them.

    `kind` is "run" (a store with a model), "trajectory" or "result". The cell and the density are
    those of the last frame. Units are Å, degrees, ps, Da, e and g/cm³.
    """
    if not names_store(path):
        dataset = open_trajectory(path, key=key)
        return {"format": "tinker", "kind": "trajectory", **_atoms(dataset), **_frames(dataset)}
    if key is not None:
        raise InputError("a store needs no key file", path)
    root, dataset = Root.read(path), open_store(path)
    summary: dict[str, Any] = {"format": "store", "kind": "result"}
    if root.from_writer or "position" in dataset:
        summary["kind"] = "run" if "model" in root.nodes else "trajectory"
        summary |= _atoms(dataset) | _frames(dataset)
        summary["samples"] = root.nodes.get("thermo/step", {"shape": [0]})["shape"][0]
        summary["checkpoint"] = root.checkpoint is not None
    summary["variables"] = {
        name: {"dimensions": dict(variable.sizes), "units": variable.attrs.get("units")}
        for name, variable in sorted(dataset.data_vars.items(), key=lambda item: str(item[0]))
    }
    return summary | {"attributes": root.attributes}


def _atoms(dataset: xr.Dataset) -> dict[str, Any]:
    molecules, first_atoms = np.unique(dataset["molecule"].values, return_index=True)
    return {
        "atoms": dataset.sizes["atom"],
        "bonds": dataset.sizes["bond"],
        "molecules": len(molecules),
        "names": dict(Counter(dataset["name"].values.tolist())),
        "molecule_types": dict(Counter(dataset["molecule_type"].values[first_atoms].tolist())),
        "mass": float(dataset["mass"].sum()),
        "charge": round(float(dataset["charge"].sum()), 9) + 0.0,
    }


def _frames(dataset: xr.Dataset) -> dict[str, Any]:
    if "position" not in dataset:
        return {"frames": 0}
    summary: dict[str, Any] = {"frames": dataset.sizes["frame"], "cell": None}
    for name in ("step", "time"):
        if name in dataset:
            summary[f"first_{name}"], summary[f"last_{name}"] = (
                dataset[name].values[[0, -1]].tolist()
            )
    cell = cell_from(dataset["cell"][-1].values, dataset.attrs.get("cell_shape", "none"))
    if cell.periodic:
        summary["cell"] = {
            "shape": cell.shape,
            "lengths": cell.lengths.tolist(),
            "angles": cell.angles.tolist(),
            "volume": cell.volume,
        }
        summary["density"] = float(dataset["mass"].sum()) * GRAMS_PER_CC / cell.volume
    return summary
