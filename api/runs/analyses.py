"""The analyses that a run was asked to make, and their results."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from colmol.analysis.catalogue import function_of
from colmol.analysis.core.on_the_fly import Follower
from colmol.analysis.particles.columns import with_columns
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.requests import Sampled
from colmol.io.frames import trajectory_from
from colmol.io.store import read_attributes
from colmol.io.store.nodes import check_name, to_json
from colmol.io.store.results import write_analyses
from colmol.io.trajectory import open_trajectory
from colmol.runs.method import ON_REQUEST, Method
from colmol.runs.options import RunOptions

Results = dict[str, xr.Dataset]
_PREFIX = "analysis."


class RunAnalyses:
    """A request that cannot be met is an error if it is among the `strict` ones, else a warning."""

    def __init__(
        self,
        requests: Mapping[str, Sampled],
        method: Method,
        strict: Mapping[str, Sampled],
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._method, self._followers, self.requests = method, list[Follower](), dict(requests)
        template = None
        for label, request in requests.items():
            del self.requests[label]
            with _for_request(label, strict=label in strict):
                _check(label, request)
                if request.every is not None:
                    template = _template(method) if template is None else template
                    self._followers.append(
                        Follower(label, request, _spaced(template, request.every))
                    )
                self.requests[label] = request
        for follower in self._followers if checkpoint is not None else ():
            prefix = f"{_PREFIX}{follower.label}."
            assert checkpoint is not None
            follower.restore(
                {k.removeprefix(prefix): x for k, x in checkpoint.items() if k.startswith(prefix)}
            )

    @property
    def pauses(self) -> tuple[int, ...]:
        return tuple({follower.every for follower in self._followers})

    def as_attribute(self) -> dict[str, Any]:
        return {label: vars(request) for label, request in self.requests.items()}

    def sample(self, saved: Mapping[str, ArrayLike] | None) -> None:
        """`saved` is the frame of the present step, if there is one."""
        step = self._method.step
        due = [follower for follower in self._followers if step % follower.every == 0]
        if due and step > self._method.schedule.discard:
            wanted = {name for follower in due for name in follower.reads} & set(ON_REQUEST)
            frame = saved if saved and not wanted else self._method.frame(wanted)
            for follower in due:
                follower.add(frame)

    def state(self) -> Checkpoint:
        return {
            f"{_PREFIX}{follower.label}.{name}": values
            for follower in self._followers
            for name, values in follower.state().items()
        }

    def results(self, store: str | PathLike[str]) -> Results:
        found: Results = {}
        for follower in self._followers:
            with _for_request(follower.label, strict=False):
                if (result := follower.result()) is not None:
                    found[follower.label] = result
        later = {
            label: request for label, request in self.requests.items() if request.every is None
        }
        return found | analyse_store(later, store, self._method.schedule.discard)


def analyse_store(
    requests: Mapping[str, Sampled], store: str | PathLike[str], discard: int, **more: Any
) -> Results:
    """Take the saved frames after the discarded steps whose numbers suit each request."""
    found, frames = {}, open_trajectory(store) if requests else xr.Dataset()
    for label, request in requests.items():
        step = frames["step"].values
        chosen = np.flatnonzero(
            (step >= discard + (discard > 0)) & (step % (request.every or 1) == 0)
        )
        with _for_request(label, strict=False):
            if not len(chosen):
                raise InputError("the store has no frame for it")
            stride = int(chosen[1] - chosen[0]) if len(chosen) > 1 else len(step)
            options = {"start": int(chosen[0]), "stride": stride, **more, **request.options}
            if (result := function_of(request.analysis)(frames, **options)) is not None:
                found[label] = result
    return found


def replay(
    requests: Mapping[str, Sampled], earlier: str, store: str | PathLike[str], options: RunOptions
) -> None:
    """Analyse an earlier run into a store of results alone."""
    results = analyse_store(requests, earlier, options.discard or 0, threads=options.threads)
    if not results:
        raise InputError("the input asks for no analysis that could be made", earlier)
    attributes = {
        "averages": {},
        "trends": {},
        "settings": read_attributes(earlier).get("settings", {}),
    }
    write_analyses(results, attributes | {"source": earlier}, store, options.overwrite)


def _check(label: str, request: Sampled) -> None:
    if not isinstance(request, Sampled) or not isinstance(label, str) or "." in label:
        raise InputError("each is a `Sampled`, under a label without a full stop")
    check_name(label)
    function_of(request.analysis)
    to_json(dict(request.options))
    if request.every is not None:
        require_count("every", request.every, 1)


def _template(method: Method) -> xr.Dataset:
    system = method.setup.system
    twice = {name: np.array([values] * 2) for name, values in method.frame(ON_REQUEST).items()}
    template = trajectory_from(system.topology, twice, reduced=False, cell_shape=system.cell.shape)
    template.encoding |= {"model": method.setup.model, "time_step": method.time_step}
    return with_columns(template)


def _spaced(template: xr.Dataset, every: int) -> xr.Dataset:
    clock = {"step": 1, "time": template.encoding["time_step"]}
    spaced = template.assign_coords(
        {x: template[x].copy(data=[0, every * unit]) for x, unit in clock.items() if x in template}
    )
    spaced.encoding = dict(template.encoding)
    return spaced


@contextmanager
def _for_request(label: str, *, strict: bool) -> Iterator[None]:
    try:
        yield
    except Exception as cause:  # no fault of an analysis may cost the run
        if strict and not isinstance(cause, InputError):
            raise
        if strict:
            raise InputError(f"the analysis '{label}': {cause}") from None
        warnings.warn(f"the analysis '{label}' is left out: {cause}", InputWarning, stacklevel=2)
