"""What the nonbonded terms share: cutoffs, tapers and the scales of pairs near in bonds."""

from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.keys.keywords import Keywords

_PERIODIC_CUTOFF = 9.0
_EWALD_CUTOFF = 7.0
_AS_GOOD_AS_NONE = 1e9
_TAPERS = {"vdw": 0.90, "charge": 0.65, "dipole": 0.75}


class Reach(NamedTuple):
    """Where a term ends, and where its taper begins; that may lie beyond the cutoff."""

    cutoff: float | None
    taper: float | None

    @property
    def switch(self) -> float | None:
        if self.cutoff is None or self.taper is None or self.taper >= self.cutoff:
            return None
        return self.taper


def ewald_cutoff(keywords: Keywords, keyword: str = "ewald-cutoff") -> float:
    line = keywords.last("cutoff", keyword)
    return _EWALD_CUTOFF if line is None else line.positive()


def reach_of(job: Assignment, term: str) -> Reach:
    keywords, cutoff = job.keywords, _PERIODIC_CUTOFF
    if term in ("charge", "mpole") and "ewald" in keywords:
        cutoff = ewald_cutoff(keywords)
    elif line := keywords.last("cutoff", f"{term}-cutoff"):
        cutoff = line.positive()
        if cutoff >= _AS_GOOD_AS_NONE:
            if job.system.cell.periodic:
                raise line.error("a periodic system needs a finite cutoff")
            return Reach(None, None)
    elif not job.has_box:
        return Reach(None, None)
    if term not in _TAPERS:
        return Reach(cutoff, None)
    line = keywords.last("taper", f"{term}-taper")
    taper = _TAPERS[term] if line is None else line.positive()
    if "truncate" in keywords:
        return Reach(cutoff, None)
    return Reach(cutoff, taper * cutoff if taper < 1 else taper)


def scale_of(keywords: Keywords, stem: str, n_bonds: int) -> float:
    """Return the scale of pairs that are `n_bonds` apart."""
    return read_scale(keywords, f"{stem}-1{n_bonds + 1}-scale", float(n_bonds > 2))


def read_scale(keywords: Keywords, keyword: str, default: float) -> float:
    """A value above 1 is a divisor."""
    scale = keywords.real(keyword, default)
    if scale < 0:
        raise keywords.numeric_lines(keyword)[-1].error(f"{scale:g} must not be negative")
    return 1 / scale if scale > 1 else scale


def near_pairs(
    job: Assignment, stem: str, always: int | None = None
) -> tuple[Integers, Floats, Integers]:
    """Return the pairs that are scaled or are `always` bonds apart, their scales and separation."""
    scales = np.array([1.0, *(scale_of(job.keywords, stem, n_bonds) for n_bonds in range(1, 5))])
    listed = np.array([n for n in range(1, 5) if scales[n] != 1 or n == always], np.int32)
    pairs = [job.graph.separated(n_bonds) for n_bonds in listed]
    separation = np.repeat(listed, np.array(list(map(len, pairs)), int))
    return np.concatenate([np.empty((0, 2), np.int32), *pairs]), scales[separation], separation
