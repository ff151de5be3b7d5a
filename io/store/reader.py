"""Reading stores. Each function sees one commit, even while a run goes on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import colmol.engine.terms  # noqa: F401  (makes the forms of the terms known)
from colmol.engine.base.table import Table
from colmol.engine.errors import InputError
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.preparation import without_absent
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.io.files.locations import AnyPath
from colmol.io.store.root import Root, checking, damaged, reading
from colmol.io.store.schema import TOPOLOGY, cell_from, topology_from
from colmol.io.store.snapshot import Snapshot
from colmol.io.store.tables import read_record

if TYPE_CHECKING:
    import xarray as xr

_STATE = ("position", "cell", "image", "velocity", "orientation", "present", "charge_state")

T = TypeVar("T")
Arrays = dict[str, NDArray[Any]]


def read_checkpoint(path: AnyPath) -> Arrays:
    """Return the arrays of the last checkpoint that was committed."""
    if (checkpoint := _from_last_commit(path, _checkpoint)) is None:
        raise InputError("the store holds no checkpoint, so no run can go on from it", path)
    return checkpoint


def read_samples(path: AnyPath) -> dict[str, tuple[NDArray[Any], str]]:
    """Return each series of `thermo` with its units. This spares a run the import of xarray."""

    def samples(snapshot: Snapshot) -> dict[str, tuple[NDArray[Any], str]]:
        nodes, group = snapshot.root.nodes, snapshot.read_group("thermo")
        return {n: (x, nodes[f"thermo/{n}"]["attributes"]["units"]) for n, x in group.items()}

    return _from_last_commit(path, samples)


def read_model(path: AnyPath) -> Model:
    return _from_last_commit(path, _model)


def read_system(path: AnyPath, frame: int = -1) -> System:
    """Return the system at a frame, unwrapped in time.

    Frame -1 is the latest state: that of the checkpoint, in full precision, unless it is older
    than the last frame.
    """
    return _from_last_commit(path, lambda snapshot: _system(snapshot, _state(snapshot, frame)))


def read_setup(path: AnyPath, frame: int = -1, *, with_absent: bool = False) -> Setup:
    """Return the system of `read_system`, its model and moves, and the `settings` and `inputs`.

    Atoms that are absent from the frame are left out, unless `with_absent`.
    """

    def setup(snapshot: Snapshot) -> Setup:
        attributes, state = snapshot.root.attributes, _state(snapshot, frame)
        settings, inputs = attributes.get("settings", {}), attributes.get("inputs", {})
        system, model, plan = _system(snapshot, state), _model(snapshot), _plan(snapshot)
        if (system.cell.shape == "none") != (attributes.get("cell_shape", "none") == "none"):
            raise damaged(path, "its cell does not have the shape that it names")
        if not with_absent and not (present := state.get("present", np.ones(1, bool))).all():
            system, model, plan = without_absent(system, model, plan, present)
        return Setup(system, model, settings, inputs, monte_carlo=plan)

    return _from_last_commit(path, setup)


def open_store(path: AnyPath) -> "xr.Dataset":
    """Return the root of a store: a trajectory, with its frames left on disk, or a result."""
    from colmol.io.store.datasets import open_group

    return open_group(path, "")


def open_thermo(path: AnyPath) -> "xr.Dataset":
    """Open the thermodynamic time series of a run, even while it goes on.

    Parameters
    ----------
    path : str or path-like
        The run's store.

    Returns
    -------
    xarray.Dataset
        What the run measured, by `sample`, such as the energies in kcal/mol, the `temperature` in
        K and the `pressure` in atm. Each variable has its unit in the attribute `units`.

    Raises
    ------
    InputError
        If the store holds no samples.
    """
    from colmol.io.store.datasets import open_group

    if not Root.read(path).members("thermo", "array"):
        raise InputError("the store holds no thermodynamic samples", path)
    return open_group(path, "thermo")


def open_analyses(path: AnyPath) -> "dict[str, xr.Dataset]":
    """Open the results of the analyses that a run was asked to make as it went.

    Parameters
    ----------
    path : str or path-like
        The run's store.

    Returns
    -------
    dict of str to xarray.Dataset
        The results by label. It is empty if there are none.
    """
    from colmol.io.store.datasets import open_group

    group = Root.read(path).nodes.get("analyses", {"attributes": {}})
    with reading(path, "its analyses"):
        return {x: open_group(path, f"analyses/{x}") for x in group["attributes"].get("labels", ())}


def _from_last_commit(path: AnyPath, read: Callable[[Snapshot], T]) -> T:
    while True:
        snapshot = Snapshot(path)
        try:
            with checking(path), reading(path, "its metadata"):
                return read(snapshot)
        except InputError:
            # A running writer removes a checkpoint once it has committed the next.
            if Root.read(path).checkpoint == snapshot.root.checkpoint:
                raise


def _checkpoint(snapshot: Snapshot) -> Arrays | None:
    group = snapshot.root.checkpoint
    return None if group is None else snapshot.read_group(group)


def _model(snapshot: Snapshot) -> Model:
    if "model" not in snapshot.root.nodes:
        raise InputError("the store holds no model: it was not written by a run", snapshot.path)
    model = Table.from_record(read_record(snapshot, "model"))
    if not isinstance(model, Model):
        raise damaged(snapshot.path, f"its model is a {type(model).__name__}")
    return model


def _plan(snapshot: Snapshot) -> MonteCarlo | None:
    if "monte_carlo" not in snapshot.root.nodes:
        return None
    plan = Table.from_record(read_record(snapshot, "monte_carlo"))
    if not isinstance(plan, MonteCarlo):
        raise damaged(snapshot.path, f"its moves are a {type(plan).__name__}")
    return plan


def _state(snapshot: Snapshot, frame: int) -> Arrays:
    return (_checkpoint_state(snapshot) if frame == -1 else None) or _frame_state(snapshot, frame)


def _system(snapshot: Snapshot, state: Arrays) -> System:
    position = state["position"].astype(float)
    if "present" in state:
        position[np.isnan(position) & ~state["present"][:, None]] = 0
    if "image" in state:
        position += state["image"] @ state["cell"]
    return System(
        topology=topology_from(
            {name: snapshot.read(name) for name in TOPOLOGY if name in snapshot.root.nodes}
        ),
        position=position,
        velocity=state.get("velocity"),
        orientation=state.get("orientation"),
        charged=state["charge_state"] != 0 if "charge_state" in state else None,
        cell=cell_from(state["cell"], snapshot.root.attributes["cell_shape"]),
    )


def _checkpoint_state(snapshot: Snapshot) -> Arrays | None:
    group, nodes = snapshot.root.checkpoint, snapshot.root.nodes
    paths = {name: f"{group}/{name}" for name in ("step", *_STATE)}
    state = {name: snapshot.read(path) for name, path in paths.items() if path in nodes}
    if not {"step", "position", "cell"} <= state.keys():
        return None
    return None if "step" in nodes and state["step"] < snapshot.read("step", -1) else state


def _frame_state(snapshot: Snapshot, frame: int) -> Arrays:
    nodes = snapshot.root.nodes
    if "position" not in nodes:
        raise InputError("the store holds no frames", snapshot.path)
    n_frames = nodes["position"]["shape"][0]
    if not -n_frames <= frame < n_frames:
        cause = f"there is no frame {frame}: they run from 0 to {n_frames - 1}"
        raise InputError(cause, snapshot.path)
    return {name: snapshot.read(name, frame) for name in _STATE if name in nodes}
