"""The correlations of nmlDynamic, and the files that are written from a run's frames."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from colmol.engine.requests import Sampled
from colmol.io.molsim.analyses.asking import Asking, Found
from colmol.io.molsim.analyses.saving import image_interval, track_interval
from colmol.io.molsim.analyses.time_groups import CORRELATIONS
from colmol.io.molsim.namelist.groups import Group

# A window of frames is in memory, so longer lags than these come from sparser samples.
_LAGS_AT_ONCE = 100
_THINNING = 10
_FROM_START = {"start": 0, "stride": 1}


class _Correlated:
    """The group of one correlation function."""

    def __init__(self, asking: Asking, switch: str) -> None:
        self._asking = asking
        self._group: Group = asking.source.group(CORRELATIONS[switch], optional=True)
        parts = ("nmean", "nlevel", "nolevel", "legendre", "lsubmean")
        self._name = "cf_in" if any(self._group.given(f"cf_in%{x}") for x in parts) else "cfin"
        self.subtract_mean = self._group.flag(f"{self._name}%lsubmean")
        self._in_level = self.number("nlevel", _LAGS_AT_ONCE)
        steps = math.prod(asking.source.system.count(x) for x in ("nstep1", "nstep2"))
        reach = self._in_level * self.number("nmean", 1) ** (min(self.number("nolevel", 1), 64) - 1)
        self.longest = max(1, min(reach, steps - 1))

    def number(self, part: str, default: int) -> int:
        return self._group.integer(f"{self._name}%{part}", default=default, lowest=1)

    def particles(self, extended: bool = False) -> dict[str, Any]:
        """Choose the particles by number; if `extended`, those of several atoms, if any."""
        particles, dynamic = self._asking.particles, self._asking.source.group("nmlDynamic")
        kind = np.repeat(np.arange(len(particles.counts)), particles.counts)
        sizes = np.array([len(shape.kind) for shape in particles.shapes])
        low = dynamic.integer("sfnplow", default=1, lowest=1, highest=len(kind))
        low = self._group.integer("sf%nplow", default=low, lowest=1, highest=len(kind))
        high = dynamic.integer("sfnpupp", default=len(kind), lowest=1, highest=len(kind))
        high = self._group.integer("sf%npupp", default=high, lowest=1, highest=len(kind))
        if high < low:
            raise self._group.error("sf", f"there is no particle from {low} to {high}")
        kinds = np.unique(kind[low - 1 : high])
        if extended and sizes[kinds].max() > 1:
            kinds = kinds[sizes[kinds] > 1]
        return {
            "groups": self._asking.types((kinds + 1).tolist()),
            "by": "body",
            "select": f"index {sizes[kind[: low - 1]].sum()} to {sizes[kind[:high]].sum() - 1}",
        }

    def requests(self, label: str, analysis: str, **options: Any) -> Found:
        most, every = max(self._in_level, _LAGS_AT_ONCE), 1
        while True:
            lags = min(most, -(-self.longest // every))
            name = label if every == 1 else f"{label}_every_{every}"
            yield name, Sampled(analysis, every, options | {"max_lag": lags})
            if lags * every >= self.longest:
                return
            every *= _THINNING


def _msd(asking: Asking) -> Found:
    asked = _Correlated(asking, "lmsd")
    return asked.requests("msd", "msd", **asked.particles())


def _orientation(axis: str, asking: Asking) -> Found:
    asked = _Correlated(asking, f"lori{axis}")
    return asked.requests(
        f"orientation_{axis}_correlation",
        "time_correlation",
        quantity="orientation",
        axis=axis,
        legendre=asked.number("legendre", 1),
        subtract_mean=asked.subtract_mean,
        **asked.particles(extended=True),
    )


def _vector(switch: str, quantity: str, asking: Asking) -> Found:
    asked = _Correlated(asking, switch)
    requests = partial(
        asked.requests,
        analysis="time_correlation",
        quantity=quantity,
        subtract_mean=asked.subtract_mean,
    )
    label, turning = f"{quantity}_correlation", switch in ("lanv", "ltor")
    yield from requests(label, own_axes=switch == "lanv", **asked.particles(turning))
    if switch in ("lliv", "lidm") and any(len(x.kind) > 1 for x in asking.particles.shapes):
        yield from requests(f"{label}_own_axes", own_axes=True, **asked.particles(extended=True))


def _energy(asking: Asking) -> Found:
    asked = _Correlated(asking, "lutot")
    options = {"subtract_mean": asked.subtract_mean, "max_lag": asked.longest, "stride": 1}
    yield "energy_correlation", Sampled("thermo_correlation", None, options)


def _images(asking: Asking) -> Found:
    group, length = asking.source.group("nmlVTF", optional=True), asking.control.scales.length
    known = ("", "frame", "undopbc", "center", "xycenter")
    words = {str(word).strip().lower() for word in group.given("tximage").values()}
    for word in sorted(words - set(known)):
        raise group.error("tximage", f"'{word}' is none of {', '.join(known[1:])}")
    files = group.choice("txfile", among=("merge", "merged", "split"), default="merge")
    radii = [
        group.real("atsize", k + 1, default=radius / length, lowest=0) * length
        for k, radius in enumerate(asking.particles.atom_types.radius.tolist())
    ]
    options = {
        "interval": image_interval(asking.source),
        "first": group.flag("lframezero", default=True),
        "split": files == "split",
        "whole": "undopbc" in words,
        "centred": "xyz" if "center" in words else "xy" if "xycenter" in words else "",
        "radii": radii,
    }
    yield "images", Sampled("write_images", None, options | _FROM_START)


def _tracks(asking: Asking) -> Found:
    group, length = (
        asking.source.group("nmlTrajectory", optional=True),
        asking.control.scales.length,
    )
    low, high = (
        [group.real(name, k, default=far) * length for k in (1, 2, 3)]
        for name, far in (("rmin", -1e12), ("rmax", 1e12))
    )
    options = {"interval": track_interval(asking.source), "low": low, "high": high}
    yield "tracks", Sampled("write_tracks", None, options | _FROM_START)


def _crystal(_: Asking) -> Found:
    yield "crystal", Sampled("write_crystal", None, _FROM_START)


READERS: dict[str, Callable[[Asking], Found]] = {
    "lmsd": _msd,
    **{f"lori{axis}": partial(_orientation, axis) for axis in "xyz"},
    "lliv": partial(_vector, "lliv", "velocity"),
    "lanv": partial(_vector, "lanv", "angular_velocity"),
    "lfor": partial(_vector, "lfor", "force"),
    "ltor": partial(_vector, "ltor", "torque"),
    "lidm": partial(_vector, "lidm", "induced_dipole"),
    "lutot": _energy,
    "lvtf": _images,
    "ltrajectory": _tracks,
    "lcrystalformat": _crystal,
}
