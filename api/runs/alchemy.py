"""Decoupling a ligand, at one pair of lambdas or along a schedule of windows."""

import dataclasses
import json
import numbers
import secrets
import sys
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.choosing import atom_flags
from colmol.engine.base.arrays import Flags
from colmol.engine.base.limits import MOST_REPLICAS, MOST_STEPS, require_at_most
from colmol.engine.base.table import same
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.dynamics.integrators import INTEGRATORS
from colmol.engine.editing.alchemy import decoupled, decoupling_of
from colmol.engine.errors import InputError, InputWarning, nearest_match, require_kind
from colmol.engine.monte_carlo.moves import ChangeVolume, Exchange
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import electric_atoms
from colmol.engine.terms import Titration, VanDerWaals
from colmol.files import Source, as_setup
from colmol.io import store as stores
from colmol.io.files.locations import AnyPath, Location, locate, remove
from colmol.io.files.output import check_free, new_file
from colmol.runs.options import OPTIONS
from colmol.runs.running import resume, run

if TYPE_CHECKING:
    import xarray as xr

Ligand = str | ArrayLike | None

_ELE_STEPS = (1.0, 0.75, 0.5, 0.25, 0.0)
# Windows lie closest where the core gives way. For 14-7, which goes with λ⁵, that is early.
_VDW_STEPS = {
    "lennard-jones": (0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.0),
    "buffered-14-7": (0.9, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, 0.5, 0.4, 0.0),
}
_PLAN = "windows.json"
_WINDOW_STORES = "window-[0-9]*.zarr"
_STEPS, _SAVE_EVERY = 10_000, 100
# A later call may change these, and goes on with the same runs.
_FREE_OPTIONS = ("steps", "discard", "threads", "progress")


def decouple(
    source: Source, ligand: Ligand, vdw: float = 1.0, ele: float = 1.0, annihilate: bool = False
) -> Setup:
    """Weaken a ligand, so that it acts in full at lambdas of 1, and not at all at 0.

    Lambdas that the source had are replaced, not multiplied.

    Parameters
    ----------
    source : Setup or path
        The system and its model, or a file that `load` reads.
    ligand : str, array_like or None
        Indices of atoms, a flag for each atom, a selection such as "molecule 0", or None for the
        ligand that the source has.
    vdw : float, default 1.0
        The van der Waals λ, from 0 to 1 (dimensionless). It gives the ligand's pairs with the other
        atoms a soft core; `terms.SoftCore` has the formulas.
    ele : float, default 1.0
        The electrostatic λ, from 0 to 1 (dimensionless). It multiplies the ligand's charges, higher
        moments and polarizabilities.
    annihilate : bool, default False
        Let `vdw` weaken the pairs within the ligand too.

    Returns
    -------
    Setup
        The system and its model at these lambdas.

    Raises
    ------
    InputError
        If the model has a term that cannot be scaled. The message names it.
    """
    setup = as_setup(source)
    for name, value in {"vdw": vdw, "ele": ele}.items():
        require_kind(name, value, numbers.Real, "a number from 0 to 1")
    return decoupled(setup, _flags(ligand, setup), float(vdw), float(ele), bool(annihilate))


def run_windows(
    source: Source,
    folder: AnyPath,
    *,
    ligand: Ligand = None,
    ele: float | Sequence[float] | None = None,
    vdw: float | Sequence[float] | None = None,
    annihilate: bool | None = None,
    overwrite: bool = False,
    **options: Any,
) -> "xr.Dataset":
    """Run a window at each `ele[k]` and `vdw[k]`, and return what `free_energy` needs.

    By default the ligand's charges go off first, and then its van der Waals forces. Each window
    starts where the one before it ended, with a seed of its own. Called again, this skips the
    windows that are finished and resumes the others; more `steps` lengthen them all.

    Parameters
    ----------
    source : Setup or path
        The system and its model, or a file that `load` reads.
    folder : path
        It gets a store for each window, `window-00.zarr` and so on.
    ligand : str or array_like, optional
        Indices of atoms, a flag for each atom, a selection such as "molecule 0", or None for the
        ligand that the source has.
    ele : float or sequence of float, optional
        The electrostatic λ of all windows or of each (dimensionless), as in `decouple`. With `vdw`
        alone, it is 0.
    vdw : float or sequence of float, optional
        The van der Waals λ, likewise (dimensionless). With `ele` alone, it is 1.
    annihilate : bool, optional
        As in `decouple`; by default, as the source has it, or else False.
    overwrite : bool, default False
        Remove the folder's windows, and start anew.
    **options
        Those of `run`, but for `stages`, `umbrella` and `coupling`. By default a window has 10,000
        `steps`, of which it discards a fifth, and the "langevin" thermostat unless its integrator
        is one of Gear's.

    Returns
    -------
    xarray.Dataset
        `energy(window, frame, state)` in kcal/mol, in the states "previous", "own" and "next", and
        `volume(window, frame)` in Å³. It is also saved as `windows.zarr` in the folder.
    """
    setup, folder = as_setup(source), locate(folder)
    flags, record = _flags(ligand, setup), decoupling_of(setup.model)
    if annihilate is None:
        annihilate = record is not None and record.annihilate
    setup = decoupled(setup, flags, 1.0, 1.0, bool(annihilate))
    schedule = _schedule(setup, flags, ele, vdw)
    options = {name: value for name, value in options.items() if value is not None}
    _check_options(setup, options)
    chosen = {**setup.settings, **options}
    sampled = setup.monte_carlo is not None or "moves" in chosen
    dynamics = chosen.get("method", "mc" if sampled else "md") == "md"
    scheme = INTEGRATORS.get(str(chosen.get("integrator")))
    if dynamics and not (scheme and scheme.needs_smooth_motion) and "thermostat" not in chosen:
        # Scaling all velocities alike would bring no heat to a ligand that touches nothing.
        options["thermostat"] = "langevin"
    # Only a few states are kept at a time, but all are checked before the first run.
    for lambdas in schedule:
        _state(setup, lambdas)
    options = _settle(folder, setup, schedule, options, overwrite)

    seeds = np.random.SeedSequence(options.pop("seed")).generate_state(len(schedule), np.uint64)
    paths = [folder / f"window-{number:02d}.zarr" for number in range(len(schedule))]
    for number, (lambdas, path) in enumerate(zip(schedule, paths, strict=True)):
        state = _state(setup, lambdas)
        if options.get("progress"):
            print(f"{path}: ele {lambdas[0]:g}, vdw {lambdas[1]:g}", file=sys.stderr)
        if stores.is_store(path):
            _go_on(path, state, options)
            continue
        start = stores.read_system(paths[number - 1]) if number else state.system
        system = state.system.replace(position=start.position, cell=start.cell, velocity=None)
        # A seed has to survive JSON.
        seed = int(seeds[number]) >> 11
        run(dataclasses.replace(state, system=system), path, seed=seed, **options)
    return _gathered(folder, paths, setup, schedule, options)


def _flags(ligand: Ligand, setup: Setup) -> Flags:
    if ligand is None:
        if (record := decoupling_of(setup.model)) is None:
            raise InputError(
                "there is no ligand: give one, or the keyword 'ligand' in the key file"
            )
        return record.ligand
    return atom_flags("the ligand", ligand, setup.system.topology)


def _state(setup: Setup, lambdas: Sequence[float]) -> Setup:
    record = decoupling_of(setup.model)
    assert record is not None
    return decoupled(setup, record.ligand, lambdas[1], lambdas[0], record.annihilate)


def _schedule(
    setup: Setup, ligand: Flags, ele: ArrayLike | None, vdw: ArrayLike | None
) -> list[list[float]]:
    """Return `ele` and `vdw` of each window."""
    charged = electric_atoms(setup.model, len(ligand))[ligand].any()
    if ele is None and vdw is None:
        potentials = [term.potential for term in setup.model.parts_of(VanDerWaals)]
        softening = _VDW_STEPS.get(next(iter(potentials), ""), _VDW_STEPS["lennard-jones"])
        rows = [[x, 1.0] for x in (_ELE_STEPS if charged else [0.0])]
        return rows + [[0.0, x] for x in softening]
    try:
        columns = [
            np.array(x, float) for x in (0 if ele is None else ele, 1 if vdw is None else vdw)
        ]
    except (TypeError, ValueError):
        raise InputError("`ele` and `vdw` must be numbers, or lists of numbers") from None
    lengths = {column.size for column in columns} - {1}
    if len(lengths) > 1 or max(column.ndim for column in columns) > 1:
        sizes = " and ".join(str(column.size) for column in columns)
        raise InputError(f"`ele` and `vdw` need one value, or one for each window, not {sizes}")
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
    if len(table) < 2:
        raise InputError("a schedule needs two windows or more")
    require_at_most("windows", len(table), MOST_REPLICAS)
    if charged and ((table[:, 0] > 0) & (table[:, 1] < 1)).any():
        cause = "a window has a soft core while charges are on, so these may fall onto each other"
        warnings.warn(cause, InputWarning, stacklevel=3)
    return [list(row) for row in table.tolist()]


def _check_options(setup: Setup, options: Mapping[str, Any]) -> None:
    for name in options.keys() - OPTIONS.keys():
        raise TypeError(f"there is no option '{name}'{nearest_match(name, OPTIONS)}")
    plan = setup.monte_carlo
    for name in ("stages", "umbrella", "coupling"):
        if options.get(name) or getattr(plan, name, None) is not None:
            raise InputError(f"a window samples one state without bias, so it takes no `{name}`")
    if setup.model.parts_of(Titration):
        raise InputError("not implemented: windows for a model with titrating sites")
    ensemble = {**setup.settings, **options}.get("ensemble") or "nvt"
    if any(isinstance(x, Exchange) for x in options.get("moves", plan.moves if plan else ())):
        ensemble = "muvt"
    if ensemble not in ("nvt", "npt"):
        raise InputError(f"windows need the ensemble 'nvt' or 'npt', not '{ensemble}'")
    require_number("temperature", {**setup.settings, **options}.get("temperature", 1), above=0)


def _settle(
    folder: Location,
    setup: Setup,
    schedule: list[list[float]],
    given: Mapping[str, Any],
    overwrite: bool,
) -> dict[str, Any]:
    """Return the options of the runs, once they are known to fit what the folder holds."""
    from colmol.analysis.free_energy.perturbation import WINDOWS_STORE

    if not folder.is_dir():
        if folder.exists():
            raise InputError("it exists and is not a folder", folder)
        check_free(folder, overwrite=False)
    elif stores.is_store(folder):
        raise InputError("this is a store; the windows need a folder of their own", folder)
    old: list[Location] = sorted(folder.glob(_WINDOW_STORES), key=str)
    before = _read_plan(folder) if old and not overwrite else {}
    defaults = {"seed": secrets.randbits(53), "steps": _STEPS, "save_every": _SAVE_EVERY}
    options: dict[str, Any] = {name: setup.settings.get(name, x) for name, x in defaults.items()}
    options |= {name: before[name] for name in ("seed", "steps", "discard") if name in before}
    options |= given
    for name, least in {"seed": 0, "steps": 1, "save_every": 1}.items():
        require_count(name, options[name], least)
    require_at_most("steps", options["steps"], MOST_STEPS)
    require_count("discard", options.setdefault("discard", options["steps"] // 5), 0)
    every = options["save_every"]
    if options["steps"] // every - options["discard"] // every < 2:
        raise InputError(
            f"steps={options['steps']}, discard={options['discard']} and save_every={every} "
            "leave a window fewer than two frames"
        )
    chosen = {"schedule": schedule, **setup.settings, **options}
    plan = json.loads(json.dumps(chosen, default=_plain))
    for name in sorted((plan.keys() | before.keys()) - {*_FREE_OPTIONS}) if before else ():
        if plan.get(name) != before.get(name):
            raise _other_runs(f"`{name}` was {before.get(name, 'not given')}", folder)

    stale = [path for path in (folder / WINDOWS_STORE, *old) if overwrite and path.exists()]
    for path in stale:
        stores.check_output(path, overwrite=True)
    for path in stale:
        remove(path)
    folder.mkdir(exist_ok=True)
    if (result := folder / WINDOWS_STORE).exists():
        stores.check_result_output(result, overwrite=bool(before))
    with new_file(folder / _PLAN, overwrite=True) as draft:
        draft.write_text(json.dumps(plan) + "\n", encoding="utf-8")
    return options


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else repr(value)


def _read_plan(folder: Location) -> dict[str, Any]:
    try:
        return {"schedule": None, **json.loads((folder / _PLAN).read_bytes())}
    except (OSError, ValueError, TypeError):
        raise _other_runs(f"{_PLAN} is missing or damaged", folder) from None


def _other_runs(cause: str, path: Location) -> InputError:
    advice = "choose another folder, or start anew with --overwrite (overwrite=True in Python)"
    return InputError(f"the windows here are of another calculation: {cause}; {advice}", path)


def _go_on(path: Location, state: Setup, options: Mapping[str, Any]) -> None:
    # The options of a run may have added constraints to its model.
    found, wanted = ((*x.terms, decoupling_of(x)) for x in (stores.read_model(path), state.model))
    if not same(found, wanted):
        raise _other_runs("the model or the ligand differs", path)
    attributes = stores.read_attributes(path)
    if attributes["settings"]["steps"] != options["steps"] or attributes.get("averages") is None:
        resume(path, **{n: options[n] for n in ("steps", "threads", "progress") if n in options})


def _gathered(
    folder: Location,
    paths: list[Location],
    setup: Setup,
    schedule: list[list[float]],
    options: Mapping[str, Any],
) -> "xr.Dataset":
    import xarray as xr

    from colmol.analysis.energetics.reevaluation import StateEnergy
    from colmol.analysis.free_energy.perturbation import STATES, WINDOWS_STORE
    from colmol.io.trajectory import select_frames

    first = stores.read_setup(paths[0])
    settings, moves = first.settings, first.monte_carlo.moves if first.monte_carlo else ()
    isobaric = settings.get("ensemble") == "npt" or any(isinstance(x, ChangeVolume) for x in moves)
    every = options["save_every"]
    steps = np.arange(options["discard"] // every + 1, options["steps"] // every + 1) * every
    # A run that was stopped or made longer may hold frames between the regular ones.
    runs = [select_frames(path) for path in paths]
    runs = [each.isel(frame=np.flatnonzero(np.isin(each["step"], steps))) for each in runs]
    energy, volume = np.full((len(runs), len(steps), len(STATES)), np.nan), []
    for number, lambdas in enumerate(schedule):
        state = StateEnergy(_state(setup, lambdas), options.get("threads"))
        for window in range(max(number - 1, 0), min(number + 2, len(runs))):
            energy[window, :, 1 + number - window] = state.of(runs[window])
        volume.append(state.volumes(runs[number]))
    ele, vdw = np.transpose(schedule)
    plain = {"units": "1"}
    result = xr.Dataset(
        {
            "energy": (("window", "frame", "state"), energy, {"units": "kcal/mol"}),
            "volume": (("window", "frame"), volume, {"units": "Å^3"}),
        },
        {
            "window": ("window", np.arange(len(runs)), plain),
            "ele": ("window", ele, plain),
            "vdw": ("window", vdw, plain),
            "step": ("frame", steps, plain),
            "state": ("state", list(STATES), plain),
        },
        {
            "analysis": "run_windows",
            "version": version("colmol"),
            "temperature": settings["temperature"],
            "pressure": settings["pressure"] if isobaric else 0.0,
            "stores": [path.name for path in paths],
        },
    )
    stores.write_result(result, folder / WINDOWS_STORE, overwrite=True)
    result.encoding["source"] = str(folder / WINDOWS_STORE)
    return result
