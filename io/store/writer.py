"""Writing a trajectory, so that a kill at any moment leaves the last commit intact."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.engine.errors import InputError, require_choice
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.system.cell import SHAPES
from colmol.engine.system.model import Model
from colmol.engine.system.topology import Topology
from colmol.io.files import locks
from colmol.io.files.locations import AnyPath, remove
from colmol.io.store.nodes import Nodes, check_name, to_json
from colmol.io.store.results import ANALYSES, add_analyses
from colmol.io.store.root import Root, check_replaceable, reading
from colmol.io.store.schema import Variable, fixed_variables
from colmol.io.store.series import FRAMES, SAMPLES, Series
from colmol.io.store.tables import add_record

if TYPE_CHECKING:
    import xarray as xr


class _State(NamedTuple):
    """Replaced as a whole, so that a commit that fails or is interrupted can be tried again."""

    root: Root
    frames: Series
    samples: Series


class StoreWriter:
    """The one writer of a store. Nothing that it is given is stored before `commit`."""

    def __init__(self, lock: locks.Lock, state: _State, *, overwrite: bool = False) -> None:
        self._lock = lock
        self._state = state
        self._overwrite = overwrite
        self._first_commit_written = not lock.store_draft.exists()
        self._checkpoint_number = int(Path(state.root.checkpoint or "0").name)

    @classmethod
    def create(
        cls,
        path: AnyPath,
        topology: Topology,
        *,
        cell_shape: str,
        model: Model | None,
        monte_carlo: MonteCarlo | None = None,
        attributes: Mapping[str, Any],
        overwrite: bool = False,
        units: Mapping[str, str] | None = None,
        steps_rise: bool = True,
    ) -> Self:
        """Begin a store. It appears, or replaces the old one, with its first commit.

        Frames of another program can have `units` of their own, and steps that start again.
        """
        require_choice("the cell shape", cell_shape, SHAPES)
        check_replaceable(path, overwrite)
        nodes, units = Nodes(), units or {}
        for name, variable in fixed_variables(topology).items():
            variable.attributes["units"] = units.get(name, variable.attributes["units"])
            nodes.add_array(name, variable)
        nodes.add_group("thermo")
        nodes.add_group("checkpoint")
        if model is not None:
            add_record(nodes, "model", model.to_record())
        if monte_carlo is not None:
            add_record(nodes, "monte_carlo", monte_carlo.to_record())
        root = Root.new({**attributes, "cell_shape": cell_shape}, nodes.metadata)
        to_json(root.attributes)
        frames = Series(FRAMES, topology.n_atoms, units, steps_rise)
        state = _State(root, frames, Series(SAMPLES, topology.n_atoms))
        lock = locks.lock(path)
        with ExitStack() as on_failure:
            on_failure.callback(lock.release)
            lock.store_draft.mkdir()
            nodes.write(lock.store_draft)
            on_failure.pop_all()
        return cls(lock, state, overwrite=overwrite)

    @classmethod
    def reopen(cls, path: AnyPath) -> Self:
        """Go on from a store's last commit; whatever was written after that is ignored."""
        from colmol.io.store.snapshot import Snapshot

        if not Root.read(path).from_writer:
            raise InputError("this store is a result or a copy, and cannot be continued", path)
        lock = locks.lock(path)
        with ExitStack() as on_failure:
            on_failure.callback(lock.release)
            snapshot = Snapshot(path)
            with reading(path, "its metadata"):
                frames, samples = (Series.stored_in(snapshot, kind) for kind in (FRAMES, SAMPLES))
            writer = cls(lock, _State(snapshot.root, frames, samples))
            writer._remove_other_checkpoints()
            on_failure.pop_all()
        return writer

    @property
    def frame_names(self) -> tuple[str, ...]:
        return tuple(self._state.frames.tails)

    @property
    def sample_names(self) -> tuple[str, ...]:
        return tuple(self._state.samples.tails)

    @property
    def last_frame_step(self) -> int | None:
        return self._state.frames.last_step

    @property
    def last_sample_step(self) -> int | None:
        return self._state.samples.last_step

    @property
    def pending_bytes(self) -> int:
        """The size of the frames and samples that wait for a commit."""
        return self._state.frames.pending_bytes + self._state.samples.pending_bytes

    def add_frame(self, values: Mapping[str, ArrayLike]) -> None:
        """Keep a copy of a frame. Every frame has the keys of the first, and a later step."""
        self._state.frames.add(values)

    def add_samples(self, series: Mapping[str, NDArray[Any]]) -> None:
        """Keep samples for `thermo`. All have the keys of the first, and later steps."""
        if len(series["step"]):
            self._state.samples.extend(series)

    def commit(
        self,
        checkpoint: Mapping[str, ArrayLike] | None = None,
        attributes: Mapping[str, Any] | None = None,
        analyses: "Mapping[str, xr.Dataset] | None" = None,
        *,
        publish: bool = True,
    ) -> None:
        """Store all that waits, perhaps with a new checkpoint and changed root attributes.

        `analyses` replace those of the store, which an earlier commit must have emptied if they
        share a label. Without `publish`, a new store stays hidden for now.
        """
        if not self._lock.held:
            raise InputError("this writer is closed, or another has taken over", self._lock.path)
        root, frames, samples = self._state
        nodes, kept = Nodes(), root.nodes
        frames, samples = frames.flushed(nodes), samples.flushed(nodes)
        if checkpoint is not None:
            self._add_checkpoint(nodes, checkpoint)
            kept = {path: kept[path] for path in kept if not path.startswith("checkpoint/")}
        if analyses is not None:
            add_analyses(nodes, analyses)
            kept = {path: kept[path] for path in kept if path.partition("/")[0] != ANALYSES}
        root = Root({**root.attributes, **(attributes or {})}, kept | nodes.metadata)

        unpublished = not self._first_commit_written or self._lock.store_draft.exists()
        folder = self._lock.store_draft if unpublished else self._lock.path
        nodes.write(folder)
        root.write(folder)
        self._first_commit_written = True
        if unpublished and publish:
            check_replaceable(self._lock.path, self._overwrite)
            self._lock.publish()
        self._state = _State(root, frames, samples)
        if publish:
            self._remove_other_checkpoints()

    def close(self) -> None:
        """Let go of the store, and drop what was not committed."""
        self._lock.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _add_checkpoint(self, nodes: Nodes, checkpoint: Mapping[str, ArrayLike]) -> None:
        # Each attempt takes a new number, since an interrupted one may have been committed.
        self._checkpoint_number += 1
        group = f"checkpoint/{self._checkpoint_number}"
        nodes.add_group(group)
        for name, given in checkpoint.items():
            check_name(name)
            values = np.asarray(given)
            dimensions = tuple(f"{name}_{axis}" for axis in range(values.ndim))
            nodes.add_array(f"{group}/{name}", Variable(dimensions, values, {}))

    def _remove_other_checkpoints(self) -> None:
        for folder in (self._lock.path / "checkpoint").glob("[0-9]*"):
            if f"checkpoint/{folder.name}" != self._state.root.checkpoint:
                with suppress(OSError):
                    remove(folder)
