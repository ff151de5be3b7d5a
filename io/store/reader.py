"""Reading stores. Each function sees one commit, even while a run goes on."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from numpy.typing import NDArray

import colmol.engine.terms  # noqa: F401  (makes the forms of the terms known)
from colmol.engine.errors import InputError
from colmol.engine.model import Model
from colmol.engine.simulation_setup import Setup
from colmol.engine.system import System
from colmol.engine.table import Table
from colmol.io.store.root import Root, damaged, reading
from colmol.io.store.schema import TOPOLOGY, cell_from, topology_from
from colmol.io.store.tables import read_record
from colmol.io.text import AnyPath

if TYPE_CHECKING:
    import xarray as xr

    from colmol.io.store.snapshot import Snapshot

T = TypeVar("T")
Arrays = dict[str, NDArray[Any]]


def read_checkpoint(path: AnyPath) -> Arrays:
    """Return the arrays of the last checkpoint that was committed."""
    if (checkpoint := _from_last_commit(path, _checkpoint)) is None:
        raise InputError("the store holds no checkpoint, so no run can go on from it", path)
    return checkpoint


def read_samples(path: AnyPath) -> dict[str, tuple[NDArray[Any], str]]:
    """Return each series of `thermo` with its units. This spares a run the import of xarray."""

    def samples(snapshot: "Snapshot") -> dict[str, tuple[NDArray[Any], str]]:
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
    return _from_last_commit(path, lambda snapshot: _system(snapshot, frame))


def read_setup(path: AnyPath, frame: int = -1) -> Setup:
    """Return the system of `read_system`, the model, and the stored `settings` and `inputs`."""

    def setup(snapshot: "Snapshot") -> Setup:
        attributes = snapshot.root.attributes
        settings, inputs = attributes.get("settings", {}), attributes.get("inputs", {})
        return Setup(_system(snapshot, frame), _model(snapshot), settings, inputs)

    return _from_last_commit(path, setup)


def open_store(path: AnyPath) -> "xr.Dataset":
    """Return the root of a store: a trajectory, with its frames left on disk, or a result."""
    from colmol.io.store.datasets import open_group

    return open_group(path, "")


def open_thermo(path: AnyPath) -> "xr.Dataset":
    """Return a run's energies, temperature and so on, by sample."""
    from colmol.io.store.datasets import open_group

    if not Root.read(path).members("thermo", "array"):
        raise InputError("the store holds no thermodynamic samples", path)
    return open_group(path, "thermo")


def _from_last_commit(path: AnyPath, read: Callable[["Snapshot"], T]) -> T:
    from colmol.io.store.snapshot import Snapshot

    while True:
        snapshot = Snapshot(path)
        try:
            with reading(path, "its metadata"):
                return read(snapshot)
        except InputError:
            # A running writer removes a checkpoint once it has committed the next.
            if Root.read(path).checkpoint == snapshot.root.checkpoint:
                raise


def _checkpoint(snapshot: "Snapshot") -> Arrays | None:
    group = snapshot.root.checkpoint
    return None if group is None else snapshot.read_group(group)


def _model(snapshot: "Snapshot") -> Model:
    if "model" not in snapshot.root.nodes:
        raise InputError("the store holds no model: it was not written by a run", snapshot.path)
    model = Table.from_record(read_record(snapshot, "model"))
    if not isinstance(model, Model):
        raise damaged(snapshot.path, f"its model is a {type(model).__name__}")
    return model


def _system(snapshot: "Snapshot", frame: int) -> System:
    state = (_checkpoint_state(snapshot) if frame == -1 else None) or _frame_state(snapshot, frame)
    position = state["position"].astype(float)
    if "image" in state:
        position += state["image"] @ state["cell"]
    return System(
        topology=topology_from(
            {name: snapshot.read(name) for name in TOPOLOGY if name in snapshot.root.nodes}
        ),
        position=position,
        velocity=state.get("velocity"),
        cell=cell_from(state["cell"], snapshot.root.attributes["cell_shape"]),
    )


def _checkpoint_state(snapshot: "Snapshot") -> Arrays | None:
    group, nodes = snapshot.root.checkpoint, snapshot.root.nodes
    paths = {name: f"{group}/{name}" for name in ("step", "position", "cell", "velocity")}
    state = {name: snapshot.read(path) for name, path in paths.items() if path in nodes}
    if not {"step", "position", "cell"} <= state.keys():
        return None
    return None if "step" in nodes and state["step"] < snapshot.read("step", -1) else state


def _frame_state(snapshot: "Snapshot", frame: int) -> Arrays:
    nodes = snapshot.root.nodes
    if "position" not in nodes:
        raise InputError("the store holds no frames", snapshot.path)
    n_frames = nodes["position"]["shape"][0]
    if not -n_frames <= frame < n_frames:
        cause = f"there is no frame {frame}: they run from 0 to {n_frames - 1}"
        raise InputError(cause, snapshot.path)
    wanted = ("position", "cell", "image", "velocity")
    return {name: snapshot.read(name, frame) for name in wanted if name in nodes}
