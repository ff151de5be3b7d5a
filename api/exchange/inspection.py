"""What a file or a store holds."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from colmol.engine.base.units import GRAMS_PER_CC
from colmol.io.files.locations import AnyPath
from colmol.io.frames import NoFrames, is_reduced, trajectory_from
from colmol.io.recognition import format_of
from colmol.io.store import open_store
from colmol.io.store.root import Root
from colmol.io.store.schema import cell_from
from colmol.io.trajectory import check_key, open_trajectory, read_structure

_OF_NAMED_ATOMS = (
    "bonds",
    "molecules",
    "free_beads",
    "names",
    "molecule_types",
    "mass",
    "charge",
    "density",
)


def info(
    path: AnyPath, key: AnyPath | None = None, *, structure: AnyPath | None = None
) -> dict[str, Any]:
    """Describe a store, or a file of any known format.

    Parameters
    ----------
    path : str or path-like
        The store or the file.
    key : str or path-like, optional
        The key file of a Tinker file.
    structure : str or path-like, optional
        A file whose atoms and bonds are used instead of the trajectory's own.

    Returns
    -------
    dict
        Plain values, as JSON would hold them. It always has the `format`, and the `kind`: "run" (a
        store with a model), "trajectory", "structure" or "result". Where they apply, it has the
        counts of `atoms`, `bonds`, `molecules` and `frames`, the total `mass` and `charge`, the
        `cell` and the `density` of the last frame, and a store's `variables` and `attributes`.
        Units are Å, degrees, ps, Da, e and g/cm³, or the file's own if `units` is "reduced".
    """
    format = format_of(path, key)
    check_key(key, path, structure)
    if format.name == "store":
        return _store(path, key, structure)
    if format.describe is not None:
        return {"format": format.name, "kind": "result", **format.describe(Path(path))}
    try:
        kind, dataset = "trajectory", open_trajectory(path, key=key, structure=structure)
    except NoFrames:
        if structure is not None:
            raise
        reduced = format.name not in ("psf", "prmtop")
        kind, dataset = "structure", trajectory_from(read_structure(path), {}, reduced=reduced)
    summary = {"format": format.name, "kind": kind, **_atoms(dataset), **_frames(dataset)}
    if format.nameless and structure is None:
        return {name: value for name, value in summary.items() if name not in _OF_NAMED_ATOMS}
    return summary


def _store(path: AnyPath, key: AnyPath | None, structure: AnyPath | None) -> dict[str, Any]:
    root = Root.read(path)
    dataset = open_trajectory(path, key=key, structure=structure) if structure else open_store(path)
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
    results = ("averages", "trends", "acceptance")
    return summary | {"attributes": {n: x for n, x in root.attributes.items() if n not in results}}


def _atoms(dataset: xr.Dataset) -> dict[str, Any]:
    kinds = dataset["molecule_type"].values
    first_atoms = np.unique(dataset["molecule"].values, return_index=True)[1]
    molecules = [kind for kind in kinds[first_atoms].tolist() if kind]
    n_free = int((kinds == "").sum())
    return {
        **({"units": "reduced"} if is_reduced(dataset) else {}),
        "atoms": dataset.sizes["atom"],
        "bonds": dataset.sizes["bond"],
        "molecules": len(molecules),
        **({"residues": len(np.unique(dataset["residue"]))} if "residue" in dataset else {}),
        **({"free_beads": n_free} if n_free else {}),
        "names": dict(Counter(dataset["name"].values.tolist())),
        "molecule_types": dict(Counter(molecules)),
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
    mass = dataset["mass"].values
    if "present" in dataset:
        mass = mass[dataset["present"][-1].values]
        summary["atoms_in_last_frame"] = len(mass)
    cell = cell_from(dataset["cell"][-1].values, dataset.attrs.get("cell_shape", "none"))
    if cell.volume:
        summary["cell"] = {
            "shape": cell.shape,
            "lengths": cell.lengths.tolist(),
            "angles": cell.angles.tolist(),
            "volume": cell.volume,
        }
        scale = 1.0 if is_reduced(dataset) else GRAMS_PER_CC
        summary["density"] = float(mass.sum()) * scale / cell.volume
    return summary
