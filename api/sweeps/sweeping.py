"""Many runs over a grid of parameters, which end in one Dataset."""

import importlib
import itertools
import json
import math
import secrets
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError
from colmol.engine.kernels.hardware import available_cores
from colmol.files import Source
from colmol.io import store as stores
from colmol.io.files import locks
from colmol.io.files.locations import AnyPath, Location, locate, remove
from colmol.io.files.output import check_free
from colmol.io.parallel.fingerprints import fingerprint
from colmol.io.parallel.processes import Lost, run_tasks
from colmol.sweeps.points import Point, Record, failure
from colmol.sweeps.recipes import Recipe, recipe_of
from colmol.sweeps.worker import attempt

if TYPE_CHECKING:
    import xarray as xr

_PLAN, _RUNS, _RESULT = "sweep.json", "runs", "sweep.zarr"
_RESERVED = ("seed", "replica", "store", "status", "message")


def sweep(
    source: Source | Callable[..., object],
    folder: AnyPath,
    grid: Mapping[str, Iterable[Any]] | None = None,
    *,
    replicas: int = 1,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **options: Any,
) -> "xr.Dataset":
    """Run each combination of the values in a grid, and gather the results in one Dataset.

    Called again, perhaps with more values or replicas, this skips the runs that are finished and
    resumes the others. Another source, seed or option is refused, unless `overwrite` starts anew.

    Parameters
    ----------
    source : Setup, path or callable
        What to run, or a function that returns the `Setup` to run, or else results of its own. A
        function may also take `seed` and `store`.
    folder : path
        It gets a store for each run, under `runs/`.
    grid : mapping of str to iterable, optional
        The values of each parameter. A name is an option of `run`, in the unit that it has there,
        an argument of the function or a variable of a MOLSIM input.
    replicas : int, default 1
        The number of runs of each combination.
    seed : int, optional
        Each run's seed follows from this and its parameters. By default it is that of the sweep in
        the folder, or of the input, or else a fresh one.
    workers : int, optional
        The number of local processes. By default the runs go to the cluster of the active dask
        Client, or else fill the cores.
    scheduler : str, optional
        The address of a dask cluster to run on, instead of `workers`.
    overwrite : bool, default False
        Remove the folder's runs, and start anew.
    progress : bool, default False
        Print a line on standard error as each run ends.
    **options
        Parameters that are the same in all runs, named as in `grid`.

    Returns
    -------
    xarray.Dataset
        It has a dimension for each parameter and for `replica`, and holds the averages with their
        errors, the analyses, and each run's `status` and `message`. It is also saved as
        `sweep.zarr` in the folder.
    """
    axes = _axes({} if grid is None else grid, options)
    options = {name: value for name, value in options.items() if value is not None}
    threads = max(axes.get("threads", [options.get("threads", 1)]))
    for name, count in {"replicas": replicas, "threads": threads, "workers": workers}.items():
        if count is not None:
            require_count(name, count, 1)
    if seed is not None:
        require_count("seed", seed, 0)
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both: a cluster has its own workers")
    recipe = recipe_of(source, axes | {name: [value] for name, value in options.items()})
    shared, folder = _pickled(recipe, options, source), _own_folder(locate(folder))
    lock = locks.lock(folder / _PLAN)
    try:
        seed = _settle(lock, recipe, list(axes), options, seed, overwrite)
        points = [
            Point.at(dict(zip(axes, values, strict=True)), replica, seed, folder.resolve() / _RUNS)
            for *values, replica in itertools.product(*axes.values(), range(replicas))
        ]
        records = {k: record for k, x in enumerate(points) if (record := x.finished()) is not None}
        pending = [number for number in range(len(points)) if number not in records]

        def report(index: int, outcome: Record | Lost) -> None:
            record = failure(str(outcome)) if isinstance(outcome, Lost) else outcome
            records[pending[index]] = record
            if progress:
                words = points[pending[index]].store.stem, record.get("message", "finished")
                print(f"[{len(records)}/{len(points)}]", ": ".join(words), file=sys.stderr)

        if pending:
            run_tasks(
                attempt,
                shared,
                [points[number] for number in pending],
                report,
                processes=workers or max(1, available_cores() // threads),
                threads=threads,
                scheduler=scheduler,
                use_client=workers is None and scheduler is None,
            )
        in_order = [records[number] for number in range(len(points))]
        return _concluded(folder, axes | {"replica": list(range(replicas))}, points, in_order, seed)
    finally:
        lock.release()


def _axes(grid: Mapping[str, Iterable[Any]], options: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise InputError("the grid must map names to values, as {'temperature': [280, 300]}")
    for name in sorted({*grid, *options} & {*_RESERVED}):
        raise InputError(f"'{name}' cannot be a parameter: the sweep gives one to each run")
    axes = {}
    for name, given in grid.items():
        if name in options:
            raise InputError(f"'{name}' is both in the grid and among the fixed options")
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values = [x.item() if isinstance(x, np.generic) else x for x in given] if listed else []
        kinds = {float if type(x) is int else type(x) for x in values}
        if kinds not in ({float}, {str}, {bool}):
            raise InputError(f"the grid needs a list of numbers, of flags or of texts for '{name}'")
        if kinds == {float} and not all(map(math.isfinite, values)):
            raise InputError(f"the values of '{name}' must be finite")
        if len(set(values)) < len(values):
            raise InputError(f"'{name}' has a value twice; `replicas` repeats runs")
        axes[name] = values
    return axes


def _pickled(recipe: Recipe, options: Mapping[str, Any], source: object) -> bytes:
    """A function travels with its code if it can, so that workers need not import its module."""
    cloudpickle = importlib.import_module("cloudpickle")
    function = getattr(source, "func", source)
    name = getattr(function, "__module__", None) if callable(function) else None
    registered = cloudpickle.list_registry_pickle_by_value()
    if name in sys.modules and name not in registered and not name.startswith("colmol."):
        cloudpickle.register_pickle_by_value(sys.modules[name])
        try:
            with suppress(Exception):
                return bytes(cloudpickle.dumps((recipe, options)))
        finally:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    try:
        return bytes(cloudpickle.dumps((recipe, options)))
    except Exception as cause:
        raise InputError(f"the source or an option cannot be sent to workers: {cause}") from None


def _own_folder(folder: Location) -> Location:
    if not folder.is_dir():
        if folder.exists():
            raise InputError("it exists and is not a folder", folder)
        check_free(folder, overwrite=False)
        folder.mkdir()
    elif stores.is_store(folder):
        raise InputError("this is a store; a sweep needs a folder of its own", folder)
    return folder


def _settle(
    lock: locks.Lock,
    recipe: Recipe,
    parameters: list[str],
    options: Mapping[str, Any],
    seed: int | None,
    overwrite: bool,
) -> int:
    """Write the plan, once it is known to fit the runs that the folder holds. Return the seed."""
    folder = lock.path.parent
    runs, before = folder / _RUNS, _earlier_plan(lock.path)
    seeds = (seed, None if overwrite else before.get("seed"), recipe.seed, secrets.randbits(53))
    seed = int(next(x for x in seeds if x is not None))
    plan = {"source": recipe.identity, "seed": seed, "set of parameters": sorted(parameters)}
    plan |= {f"option '{name}'": fingerprint(x) for name, x in options.items() if name != "threads"}
    changed = [name for name in plan | before if plan.get(name) != before.get(name)]
    records = (Point({}, 0, path.with_suffix(".zarr")).finished() for path in runs.glob("*.json"))
    if changed and not overwrite and (any(runs.glob("*.zarr")) or any(records)):
        advice = "choose another folder, or start anew with --overwrite (overwrite=True in Python)"
        raise InputError(f"the {changed[0]} is not that of the runs here; {advice}", folder)
    stores.check_result_output(folder / _RESULT, overwrite=True)
    for stale in (folder / _RESULT, runs) if changed or overwrite else ():
        remove(stale)
    lock.draft.write_text(json.dumps(plan, indent=1) + "\n", encoding="utf-8")
    lock.publish()
    runs.mkdir(exist_ok=True)
    recipe.prepare(runs)
    return seed


def _earlier_plan(path: Location) -> dict[str, Any]:
    with suppress(FileNotFoundError, IsADirectoryError, ValueError):
        plan = json.loads(path.read_bytes())
        if isinstance(plan, dict) and isinstance(plan.get("seed"), int) and "source" in plan:
            return plan
    for name in (_PLAN, _RUNS, _RESULT):
        if path.with_name(name).exists():
            cause = f"it holds '{name}' but no sound {_PLAN} of a sweep, so nothing is replaced"
            raise InputError(f"{cause}; choose another folder", path.parent)
    return {}


def _concluded(
    folder: Location,
    axes: dict[str, list[Any]],
    points: list[Point],
    records: list[Record],
    seed: int,
) -> "xr.Dataset":
    from colmol.sweeps.results import gathered

    result = gathered(axes, points, records)
    result.attrs |= {"analysis": "sweep", "version": version("colmol"), "seed": seed}
    stores.write_result(result, folder / _RESULT, overwrite=True)
    result.encoding["source"] = str(folder / _RESULT)
    if messages := [record["message"] for record in records if record["status"] == "failed"]:
        cause = f"{len(messages)} of {len(records)} runs failed; the first: {messages[0]}"
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
    return result
