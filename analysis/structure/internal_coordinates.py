"""Lengths and angles within molecules."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, ratio, tally, total, totals
from colmol.analysis.core.arguments import Names, listed, require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import Axis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.particles.geometry import ROUNDING
from colmol.analysis.particles.molecules import Molecules, bead_types
from colmol.analysis.particles.vectors import dot
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_BINS
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

Places = Sequence[int] | Sequence[Sequence[int]]


@with_shared_options
def bond_lengths(
    trajectory: Trajectory,
    molecule_types: Names | None = None,
    *,
    atoms: Places | None = None,
    bin_width: float = 0.05,
    joined: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the distributions of bond lengths, or of other distances within molecules.

    A series, such as "Diblock:A-B", is a molecule type and two atom names.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    molecule_types : str or sequence of str, optional
        Take only molecules of these types; by default all.
    atoms : sequence of int, or several, optional
        Pairs of places in the molecule, bonded or not, which then make the series. Places count
        from 0, or from the end if negative: [(0, -1)] is the end-to-end distance.
    bin_width : float, default 0.05
        The width of a bin in Å.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        `fraction(series, r)` and `count(series, r)`, the share and the number of the lengths in a
        bin, which are dimensionless, and their `mean(series)` in Å. `r`, `r_low` and `r_high` are
        the centre and the edges of a bin, in Å. The standard errors are `fraction_error` and
        `mean_error`.
    """
    scope = Scope.of(trajectory, options)
    molecules = Molecules.of(scope.frames, molecule_types or None)
    rows = _bonds(scope, molecules) if atoms is None else _Rows.at(scope, molecules, atoms, (2,))
    analysis = _Internal(molecules, rows, _lengths, "r", scope.units(), bin_width, None, joined)
    return _run("bond_lengths", analysis, scope, molecule_types)


@with_shared_options
def angles(
    trajectory: Trajectory,
    molecule_types: Names | None = None,
    *,
    atoms: Places = (0, 1, 2),
    bin_width: float = 2.0,
    joined: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return angles within molecules, and their distributions.

    A series is a molecule type and one triple of places.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    molecule_types : str or sequence of str, optional
        Take only molecules of these types; by default all.
    atoms : sequence of int, or several, default (0, 1, 2)
        Triples of places in a molecule, from 0, or from the end if negative. The middle one is the
        vertex.
    bin_width : float, default 2.0
        The width of a bin in degrees.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        Each angle's `value(frame, molecule, atoms)` and their `mean(series)`, in degrees.
        `fraction(series, angle)` and `count(series, angle)` are the share and the number of them in
        a bin, and are dimensionless. The standard errors are `fraction_error` and `mean_error`.
    """
    scope = Scope.of(trajectory, options)
    molecules = Molecules.of(scope.frames, molecule_types or None)
    rows = _Rows.at(scope, molecules, atoms, (3,))
    analysis = _Internal(molecules, rows, _angles, "angle", "degree", bin_width, (0, 180), joined)
    return _run("angles", analysis, scope, molecule_types)


@with_shared_options
def dihedrals(
    trajectory: Trajectory,
    molecule_types: Names | None = None,
    *,
    atoms: Places = (0, 1, 2, 3),
    bin_width: float = 5.0,
    joined: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return dihedral angles within molecules, and their distributions.

    A series is a molecule type and one group of places.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    molecule_types : str or sequence of str, optional
        Take only molecules of these types; by default all.
    atoms : sequence of int, or several, default (0, 1, 2, 3)
        Groups of four or of six places in a molecule, from 0, or from the end if negative.
    bin_width : float, default 5.0
        The width of a bin in degrees.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        Each angle's `value(frame, molecule, atoms)` and, for six places, their `mean(series)`, in
        degrees. `fraction(series, angle)` and `count(series, angle)` are the share and the number
        of them in a bin, and are dimensionless. The standard errors are `fraction_error` and
        `mean_error`.

    Notes
    -----
    Trans is 180°. Four places give the torsion from −180° to 180° with IUPAC's sign, which has no
    mean. Six, a to f, give the angle from 0° to 180° between (b − a) × (c − b) and (e − d) × (f −
    e).
    """
    scope = Scope.of(trajectory, options)
    molecules = Molecules.of(scope.frames, molecule_types or None)
    rows = _Rows.at(scope, molecules, atoms, (4, 6))
    measure, low = (_torsions, -180) if rows.members.shape[1] == 4 else (_between_planes, 0)
    analysis = _Internal(molecules, rows, measure, "angle", "degree", bin_width, (low, 180), joined)
    return _run("dihedrals", analysis, scope, molecule_types)


def _run(name: str, analysis: "_Internal", scope: Scope, types: Names | None) -> xr.Dataset:
    require_positive("bin_width", analysis.bin_width)
    if analysis.limits:
        Axis.up_to(analysis.limits[1] - analysis.limits[0], analysis.bin_width)
    if not analysis.joined:
        analysis.molecules.warn_without_bonds(scope.frames)
    settings = {
        "molecule_types": listed(types or ()),
        "atoms": analysis.rows.places,
        "bin_width": analysis.bin_width,
        "joined": analysis.joined,
    }
    return run_analysis(name, analysis, scope, settings)


@dataclass(frozen=True)
class _Rows:
    """The atoms of each length or angle, its series, and whether they are all selected."""

    members: NDArray[np.intp]
    series: NDArray[np.intp]
    selected: NDArray[np.bool_]
    labels: list[str]
    places: list[str]

    @classmethod
    def at(
        cls, scope: Scope, molecules: Molecules, atoms: Any, lengths: tuple[int, ...]
    ) -> "_Rows":
        groups = np.atleast_2d(np.asarray(atoms, object))
        whole = all(isinstance(place, Integral) for place in groups.flat)
        if not (whole and groups.size and groups.ndim == 2 and groups.shape[1] in lengths):
            wanted = " or ".join(f"groups of {length}" for length in lengths)
            raise InputError(f"atoms must hold {wanted} places in a molecule")
        distinct = list(dict.fromkeys(tuple(map(int, group)) for group in groups))
        members = np.array([[molecules.at_place(place) for place in group] for group in distinct])
        members = members.transpose(2, 0, 1).reshape(-1, groups.shape[1])
        series = (molecules.kind[:, None] * len(distinct) + np.arange(len(distinct))).ravel()
        places = [",".join(map(str, group)) for group in distinct]
        labels = [f"{name}:{group}" for name in molecules.type_names for group in places]
        if not (selected := scope.atoms[molecules.members[members]].all(axis=1)).any():
            raise InputError("in no molecule are all of these atoms selected")
        return cls(members, series, selected, labels, places)


def _bonds(scope: Scope, molecules: Molecules) -> _Rows:
    bonds = np.unique(np.sort(molecules.bonds, axis=1), axis=0).astype(np.intp)
    bonds = bonds[scope.atoms[molecules.members[bonds]].all(axis=1)]
    if not len(bonds):
        raise InputError("these molecules have no bonds between selected atoms")
    names, kind = bead_types(scope.frames)
    ends = np.sort(kind[molecules.members[bonds]], axis=1)
    keys = np.column_stack([molecules.kind[molecules.molecule[bonds[:, 0]]], ends])
    distinct, series = np.unique(keys, axis=0, return_inverse=True)
    labels = [f"{molecules.type_names[k]}:{names[a]}-{names[b]}" for k, a, b in distinct]
    return _Rows(bonds, series.ravel(), np.ones(len(bonds), bool), labels, [])


@dataclass(frozen=True)
class _Internal(Analysis):
    molecules: Molecules
    rows: _Rows
    measure: Callable[..., Floats]
    axis: str
    units: str
    bin_width: float
    limits: tuple[int, int] | None = None  # lengths go as far as they are found
    joined: bool = False

    def by_frame(self) -> dict[str, ByFrame]:
        sizes = {"molecule": len(self.molecules), "atoms": len(self.rows.places)}
        return {"value": ByFrame(sizes, units=self.units)} if self.limits else {}

    def averages(self) -> list[str]:
        return ["fraction"] if self.limits and self.limits[0] < 0 else ["fraction", "mean"]

    def reduce(self, frames: Frames) -> BlockResult:
        position = (
            self.molecules.as_given(frames) if self.joined else self.molecules.whole(frames)[0]
        )
        values = self.measure(
            *(np.take(position, column, axis=1) for column in self.rows.members.T)
        )
        values[:, ~self.rows.selected] = np.nan
        frame, row = np.nonzero(~np.isnan(values))
        found, series, n_series = values[frame, row], self.rows.series[row], len(self.rows.labels)
        low, high = self.limits or (0, math.inf)
        scaled = np.minimum((found - low) * (1 + 1e-12), (high - low) / ROUNDING) / self.bin_width
        if scaled.max(initial=0) > MOST_BINS:
            raise InputError(f"a length of {found.max():g} needs more than {MOST_BINS} bins")
        n_bins = int(scaled.max(initial=0)) + 1
        cells = scaled.astype(np.int64) * n_series + series
        counts = np.bincount(cells, minlength=n_bins * n_series).reshape(n_bins, n_series)
        added = np.bincount(frame * n_series + series, found, len(values) * n_series).astype(float)
        sums = tally(np.arange(n_bins), np.zeros(n_bins), count=counts)
        rows = (
            {"value": values.reshape(len(values), len(self.molecules), -1)} if self.limits else {}
        )
        return BlockResult(sums | totals(added=added.reshape(-1, n_series)), rows)

    def finish(self, sums: Sums) -> Result:
        counts, (low, high) = sums["count"].values.T, self.limits or (0, 0)
        n_bins = max(counts.shape[1], math.ceil((high - low) / self.bin_width / ROUNDING))
        counts = np.pad(counts, ((0, 0), (0, n_bins - counts.shape[1])))
        width = self.bin_width
        from_zero = Axis(self.axis, 0, n_bins * width, n_bins, width, self.units)
        labels = {
            name: (axis, values + low, units)
            for name, (axis, values, units) in from_zero.coordinates().items()
        }
        labels["series"] = ("series", self.rows.labels, PURE)
        if self.limits:
            labels |= self.molecules.coordinates() | {"atoms": ("atoms", self.rows.places, PURE)}
        by_bin, n_found = ("series", self.axis), counts.sum(axis=1)
        variables: dict[str, Any] = {
            "fraction": (by_bin, ratio(counts, n_found), PURE),
            "count": (by_bin, counts, PURE),
        }
        if "mean" in self.averages():
            mean = ratio(total(sums, "added"), n_found)
            variables["mean"] = ("series", mean, {"units": self.units})
        return Result(variables, labels)


def _lengths(a: Floats, b: Floats) -> Floats:
    return np.sqrt(dot(b - a, b - a))


def _between(first: Floats, second: Floats) -> Floats:
    """The angle between two vectors; NaN if one has no length."""
    normal, along = np.cross(first, second), dot(first, second)
    across = np.sqrt(dot(normal, normal))
    return np.where((across == 0) & (along == 0), np.nan, np.degrees(np.arctan2(across, along)))


def _angles(a: Floats, b: Floats, c: Floats) -> Floats:
    return _between(a - b, c - b)


def _between_planes(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats, f: Floats) -> Floats:
    return _between(np.cross(b - a, c - b), np.cross(e - d, f - e))


def _torsions(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    sign = np.where(dot(b - a, np.cross(c - b, d - c)) < 0, -1, 1)
    return sign * _between_planes(a, b, c, b, c, d)
