"""A user's function that sees each saved frame, and what it hands back."""

import numbers
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from colmol.engine.base.arrays import Flags, Integers
from colmol.engine.errors import InputError
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System

Observer = Callable[[int, System], Mapping[str, Any] | None]
Frame = dict[str, ArrayLike]

_PREFIX = "observed_"
_GROUP = "group"


def with_groups(setup: Setup, observer: Observer | None) -> Observer | None:
    """Return an observer that also labels the atoms, if the setup says how."""
    if observer is not None and not callable(observer):
        raise InputError("the observer must be a function of the step and the System")
    if (grouping := setup.grouping) is None:
        return observer

    def both(step: int, system: System) -> Mapping[str, Any]:
        own = _as_mapping(observer(step, system)) if observer else {}
        return {_GROUP: grouping(system), **own}

    return both


class Observations:
    """Numbers wait here for the sample of their step. `stored` names the series that the store has
    already, for frames and samples alike."""

    def __init__(
        self, observer: Observer | None, start: System, stored: Collection[str], sampled: bool
    ) -> None:
        """`sampled` says whether each frame's step has a sample."""
        self._observer, self._start, self._sampled = observer, start, sampled
        kept = {x.removeprefix(_PREFIX) for x in stored if x.startswith(_PREFIX) or x == _GROUP}
        self._names = kept if stored else None
        self._waiting: dict[int, dict[str, float]] = {}
        if kept and observer is None:
            raise InputError(
                f"this run had an observer that returned {_listed(kept)}; "
                "it goes on only from Python, with such an `observer`"
            )

    def completed(self, frame: Frame) -> Frame:
        """Show a frame to the observer, and return it with the groups."""
        if self._observer is None:
            return frame
        step = int(np.asarray(frame["step"]))
        present = np.asarray(frame.get("present", np.ones(self._start.n_atoms, bool)))
        if present.any():
            values = dict(_as_mapping(self._observer(step, self._system_of(frame, present))))
        else:  # an open system may be empty, and a System cannot
            values = dict.fromkeys(self._names or (), np.nan)
        if self._names is None:
            self._names = set(values)
        if values.keys() != self._names:
            raise InputError(
                f"at step {step} the observer returned {_listed(values)}, "
                f"but before that {_listed(self._names)}"
            )
        if _GROUP in values:
            frame = frame | {_GROUP: _labels(values.pop(_GROUP), present)}
        if values and not self._sampled:
            raise InputError(
                "an observer's numbers need save_every to be a multiple of report_every"
            )
        if values:
            self._waiting[step] = {name: _number(name, value) for name, value in values.items()}
        return frame

    def series(self, steps: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Hand over the numbers of these steps. They are NaN where no frame was saved."""
        names = sorted((self._names or set()) - {_GROUP})
        series = {name: np.full(len(steps), np.nan) for name in names}
        for step in [x for x in self._waiting if len(steps) and x <= steps[-1]]:
            row = np.searchsorted(steps, step)
            for name, value in self._waiting.pop(step).items():
                series[name][row] = value if steps[row] == step else np.nan
        return {_PREFIX + name: values for name, values in series.items()}

    def _system_of(self, frame: Mapping[str, Any], present: Flags) -> System:
        cell = self._start.cell.replace(vectors=frame["cell"])
        position = frame["position"] + (
            cell.lattice_points(frame["image"]) if "image" in frame else 0
        )
        system = self._start.replace(
            position=np.where(present[:, None], position, 0),
            cell=cell,
            velocity=frame.get("velocity"),
            orientation=frame.get("orientation"),
            charged=frame["charge_state"] != 0 if "charge_state" in frame else None,
        )
        return system if present.all() else take_atoms(system, present.nonzero()[0], len(present))


def _as_mapping(result: object) -> Mapping[str, Any]:
    if result is None:
        return {}
    if not isinstance(result, Mapping):
        raise InputError(f"an observer must return a dict or None, not a {type(result).__name__}")
    for name in result:
        if not isinstance(name, str) or not re.fullmatch(r"\w+", name, re.ASCII):
            raise InputError(
                f"the observer's name {name!r} must be letters, digits and underscores"
            )
    return result


def _number(name: str, value: Any) -> float:
    single = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(single, numbers.Real):
        raise InputError(
            f"the observer's '{name}' must be one number, not a {type(value).__name__}"
        )
    return float(single)


def _labels(given: ArrayLike, present: Flags) -> Integers:
    labels = np.full(len(present), -1, np.int32)
    if present.any():
        values = np.asarray(given)
        if values.shape != (present.sum(),) or values.dtype.kind not in "biu":
            raise InputError(
                f"the groups must be a whole number for each of the {present.sum()} atoms, "
                f"not {values.dtype} of the shape {values.shape}"
            )
        labels[present] = values
    return labels


def _listed(names: Collection[str]) -> str:
    return ", ".join(f"'{name}'" for name in sorted(names)) or "nothing"
