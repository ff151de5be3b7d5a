"""One run of a sweep, as a worker does it."""

import json
import pickle
import time
import traceback
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from colmol.engine.errors import InputError, SimulationError
from colmol.engine.simulation_setup import Setup
from colmol.io import store as stores
from colmol.io.files.locations import Location, remove
from colmol.io.files.locks import Lock, Taken, lock
from colmol.io.store.nodes import check_name
from colmol.io.store.root import Root
from colmol.runs.observing import with_groups
from colmol.runs.results import Run
from colmol.runs.running import resume, run
from colmol.sweeps.points import Point, Record, failure
from colmol.sweeps.recipes import RUN_OPTIONS, Recipe

_SECONDS_BETWEEN_TRIES = 0.2


def attempt(shared: bytes, point: Point) -> Record:
    """Start, resume or skip a run. `shared` is the pickle of the recipe and the options."""
    if isinstance(point.store, Path) and not point.store.parent.is_dir():
        return failure(f"the worker does not see {point.store.parent}; it needs a shared disk")
    try:
        held = _lock(point.record_file)
        try:
            if (record := point.finished()) is None:
                record = _outcome(shared, point)
                held.draft.write_text(json.dumps(record) + "\n", encoding="utf-8")
                held.publish()
            return record
        finally:
            held.release()
    except (OSError, InputError) as cause:
        return failure(str(cause))


def _lock(path: Location) -> Lock:
    # A cluster's workers outlive a sweep that is killed, and finish what they have.
    while True:
        with suppress(Taken):
            return lock(path)
        time.sleep(_SECONDS_BETWEEN_TRIES)


def _outcome(shared: bytes, point: Point) -> Record:
    try:
        recipe, options = pickle.loads(shared)
        values = _results(recipe, {**options, **point.parameters}, point)
        record = {"status": "finished", "store": stores.is_store(point.store), "analyses": False}
        if record["store"]:
            root = Root.read(point.store)
            values = _as_values(root.attributes.get("averages") or {}) | values
            record["analyses"] = "analyses" in root.nodes
        return record | {"values": values}
    except (InputError, SimulationError) as cause:
        return failure(str(cause))
    except Exception as cause:
        return failure(f"{type(cause).__name__}: {cause}") | {"traceback": traceback.format_exc()}


def _results(recipe: Recipe, values: Mapping[str, Any], point: Point) -> dict[str, Any]:
    store, options = point.store, {name: values[name] for name in RUN_OPTIONS if name in values}
    if "store" in recipe.takes and store.is_dir():
        remove(store)
    made = recipe.make(values, point.seed, store)
    if not isinstance(made, Setup):
        for name in sorted(options.keys() - recipe.takes - {"threads"}):
            raise InputError(f"the function neither takes '{name}' nor returns a Setup to run")
        if isinstance(made, Run) and made.path.resolve() != store:
            raise InputError("the function must take the argument `store`, and run into that")
        if made is None and not stores.is_store(store):
            raise InputError("the function returned nothing, and wrote no store")
        return {} if made is None or isinstance(made, Run) else _as_values(made)
    if made.dimer_tasks or made.settings.keys() & {"analysed", "continues"}:
        raise InputError("this input starts no simulation of its own, so it cannot be swept")
    options.setdefault("threads", 1)
    if stores.is_store(store):
        observer = with_groups(made, options.get("observer"))
        resume(store, threads=options["threads"], observer=observer)
    else:
        run(made, store, seed=point.seed, **options)
    return {}


def _as_values(results: Any) -> dict[str, Any]:
    """Give the dimensions, data and units of each, as JSON can hold them."""
    if not isinstance(results, Mapping):
        results = {getattr(results, "name", None) or "value": results}
    values = {}
    for name, value in results.items():
        if isinstance(value, Mapping) and value.keys() == {"mean", "stderr", "unit"}:
            error = np.nan if value["stderr"] is None else value["stderr"]
            values[name] = _plain(name, value["mean"], value["unit"])
            values[f"{name}_error"] = _plain(name, error, value["unit"])
            continue
        for label, each in [(name, value), *getattr(value, "coords", {}).items()]:
            values[str(label)] = _plain(label, each, getattr(each, "attrs", {}).get("units", "1"))
    return values


def _plain(name: object, value: Any, units: str) -> list[Any]:
    check_name(str(name))
    array = np.asarray(value)
    if array.dtype.kind not in "biufU":
        raise InputError(f"the result '{name}' must be numbers or text, not {value!r:.80}")
    dimensions = getattr(value, "dims", [f"{name}_{axis}" for axis in range(array.ndim)])
    return [list(map(str, dimensions)), array.tolist(), str(units)]
