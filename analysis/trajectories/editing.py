"""New trajectories from old ones: joined, cut down, put end to end, or cut into files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.aggregation.aggregates import Aggregates
from colmol.analysis.core.datasets import bonds_of, by_atom, frames_of
from colmol.analysis.core.results import PURE
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame, TaskGraph
from colmol.analysis.particles.bodies import READS, Bodies
from colmol.engine.base.limits import MOST_STEPS
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames, laid_out
from colmol.io.files.locations import AnyPath, Location, locate, same_place
from colmol.io.trajectory import Trajectory
from colmol.io.writing import check_trajectory_output, write_trajectory


def join(
    trajectory: Trajectory,
    aggregates: Aggregates | None = None,
    *,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
) -> xr.Dataset:
    """Return the trajectory with whole molecules and, if they are given, whole aggregates.

    A molecule's first atom stays where it is. An aggregate is joined along its contacts, and moved
    so that its centre of mass is in the cell; one that spans the cell is cut somewhere. Free beads
    stay where they are.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    aggregates : path or xarray.Dataset, optional
        A result of `aggregates` for this trajectory, its store, or an .agg file.
    start : int, optional
        The first frame, from 0, or from the end if negative.
    stop : int, optional
        Stop before this frame, as a slice does.
    stride : int, default 1
        Take every so many frames.

    Returns
    -------
    xarray.Dataset
        A lazy trajectory with the new `position(frame, atom, xyz)`, in Å, and without image
        counters.
    """
    bodies, scope = Bodies.of(
        trajectory, aggregates, {"start": start, "stop": stop, "stride": stride}
    )
    frames = scope.frames
    corner = frames.attrs.get("cell_origin") == "corner"
    joining = _Joining(bodies, frames.sizes["atom"], 0.0 if corner else 0.5, scope.units())
    plan = TaskGraph("join", joining, frames, [0, frames.sizes["frame"]])
    joined = frames.assign(position=plan.lazy_rows("position"))
    return joined.drop_vars(["aggregate", "image"], errors="ignore")


def subset(
    trajectory: Trajectory,
    select: str | None = None,
    *,
    renumber: bool = True,
    every_step: int | None = None,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
) -> xr.Dataset:
    """Return some atoms and frames of a trajectory.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    select : str, optional
        The atoms to keep; by default all.
    renumber : bool, default True
        Number the kept atoms anew. Otherwise all atoms keep their places and the others are marked
        as absent, so that the frames still go with the old structure file.
    every_step : int, optional
        Keep only the frames whose step number is a multiple of this.
    start : int, optional
        The first frame, from 0, or from the end if negative.
    stop : int, optional
        Stop before this frame, as a slice does.
    stride : int, default 1
        Take every so many frames.

    Returns
    -------
    xarray.Dataset
        A lazy trajectory with the variables and units of the old one. If atoms were left out,
        `original_index(atom)` says where the others came from or, without `renumber`,
        `present(frame, atom)` flags them.
    """
    scope = Scope.of(trajectory, {"start": start, "stop": stop, "stride": stride, "select": select})
    frames, kept = scope.frames, scope.atoms
    if every_step is not None:
        frames = _at_multiples(frames, every_step)
    if kept.all():
        return frames
    if not renumber:
        present = _presence(frames) & xr.Variable("atom", kept)
        position = frames["position"].where(present).variable
        present.attrs, position.attrs = PURE, frames["position"].attrs
        return frames.assign(position=position, present=present)
    original = (
        frames["original_index"].values if "original_index" in frames else np.arange(len(kept))
    )
    result = frames.isel(atom=np.flatnonzero(kept))
    result["original_index"] = ("atom", original[kept], PURE)
    if "molecule" in frames:
        numbers = np.unique(by_atom(result, "molecule"), return_inverse=True)[1]
        result["molecule"] = ("atom", numbers.astype(np.int32), PURE)
    if "bond" in frames:
        bonds = bonds_of(frames)
        bonds = (np.cumsum(kept, dtype=np.int32) - 1)[bonds[kept[bonds].all(axis=1)]]
        result = result.drop_dims("bond").assign(bond=(("bond", "end"), bonds, PURE))
    return result


def concatenate(trajectories: Sequence[Trajectory]) -> xr.Dataset:
    """Return the frames of runs of one system, end to end, with the atoms of the first.

    The runs may number their atoms differently: the k-th free bead of a name, and the k-th molecule
    of a type, are taken to be the same in all.

    Parameters
    ----------
    trajectories : list of path or xarray.Dataset
        The runs, in order. They must have the same units of length.

    Returns
    -------
    xarray.Dataset
        A lazy trajectory with those variables by frame that all runs have. `run(frame)` says where
        a frame came from. Steps and times are kept only if they rise throughout.
    """
    if not isinstance(trajectories, list | tuple) or not trajectories:
        raise InputError("a list of trajectories is needed")
    runs = [frames_of(each).drop_vars("frame") for each in trajectories]
    runs = [
        runs[0],
        *(_in_order_of(runs[0], run, number) for number, run in enumerate(runs[1:], 2)),
    ]
    if any("present" in run for run in runs):
        runs = [run.assign(present=_presence(run)) for run in runs]
    result = runs[0].drop_dims("frame")
    for name, first in runs[0].variables.items():
        if ("frame" in first.dims or name == "cell") and all(name in run for run in runs):
            dimensions = ["frame", *(str(each) for each in first.dims if each != "frame")]
            parts = [laid_out(run, str(name), dimensions).data for run in runs]
            result[name] = (dimensions, np.concatenate(parts), first.attrs)
    clocks = [name for name in ("step", "time") if name in result]
    if not all(result[name].ndim and (np.diff(result[name]) > 0).all() for name in clocks):
        result, clocks = result.drop_vars(clocks), []
    if len(shapes := {run.attrs.get("cell_shape", "triclinic") for run in runs}) > 1:
        upright = shapes <= {"none", "orthorhombic"}
        result = result.assign_attrs(cell_shape="orthorhombic" if upright else "triclinic")
    origin = np.repeat(np.arange(len(runs)), [run.sizes["frame"] for run in runs])
    result.encoding["source"] = " ".join(run.encoding.get("source", "") for run in runs)
    return result.set_coords(clocks).assign_coords(run=("frame", origin, PURE))


def split(
    trajectory: Trajectory,
    pattern: AnyPath,
    frames: int,
    *,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
    overwrite: bool = False,
) -> list[Location]:
    """Write a trajectory into files of equal length.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    pattern : path
        Names the files by their number from 0, as "part-{}.zarr" or "part-{:03d}.arc" do.
    frames : int
        The number of frames in each file; the last may have fewer.
    start : int, optional
        The first frame, from 0, or from the end if negative.
    stop : int, optional
        Stop before this frame, as a slice does.
    stride : int, default 1
        Take every so many frames.
    overwrite : bool, default False
        Replace existing files.

    Returns
    -------
    list of path
        The files that were written, in order.
    """
    require_count("frames", frames, 1, MOST_STEPS)
    chosen = frames_of(trajectory, start, stop, stride)
    firsts = range(0, chosen.sizes["frame"], frames)
    paths = _numbered(pattern, len(firsts))
    source = chosen.encoding.get("source")
    for path in paths:
        if same_place(source, path):
            raise InputError("the source and the target are the same", path)
        check_trajectory_output(path, overwrite)
    for path, first in zip(paths, firsts, strict=True):
        piece = chosen.isel(frame=slice(first, first + frames))
        if write_trajectory(piece, path, overwrite) != piece.sizes["frame"]:
            path.unlink()
            raise InputError(f"a file of this format cannot hold {frames} frames", path)
    return paths


def _numbered(pattern: AnyPath, count: int) -> list[Location]:
    try:
        names = [str(pattern).format(number) for number in range(max(count, 2))]
    except (AttributeError, LookupError, TypeError, ValueError):
        names = []
    if len(set(names)) < max(count, 2):
        raise InputError("the pattern needs one {} for the number, as in 'part-{}.zarr'", pattern)
    return [locate(name) for name in names[:count]]


def _at_multiples(frames: xr.Dataset, every_step: int) -> xr.Dataset:
    source = frames.encoding.get("source")
    require_count("every_step", every_step, 1, MOST_STEPS)
    if "step" not in frames:
        raise InputError("these frames have no step numbers; thin them with `stride`", source)
    if not len(
        rows := np.flatnonzero(laid_out(frames, "step", ["frame"]).values % every_step == 0)
    ):
        raise InputError(f"no frame has a step that is a multiple of {every_step}", source)
    return frames.isel(frame=rows)


def _presence(frames: xr.Dataset) -> xr.Variable:
    if "present" in frames:
        return frames["present"].variable
    everywhere = xr.ones_like(frames["position"].variable.isel(xyz=0), bool)
    return xr.Variable(everywhere.dims, everywhere.data, PURE)


def _ranked(run: xr.Dataset) -> tuple[NDArray[np.intp], list[NDArray[Any]]]:
    """Return an order of the atoms that all runs share, and what the atoms then are."""
    name, kind = by_atom(run, "name"), by_atom(run, "molecule_type")
    free = kind == ""
    molecule = np.where(free, -1, by_atom(run, "molecule"))
    order = np.lexsort((molecule, np.where(free, name, ""), kind))
    return order, [name[order], kind[order], np.diff(molecule[order]) != 0]


def _in_order_of(first: xr.Dataset, run: xr.Dataset, number: int) -> xr.Dataset:
    (wanted, expected), (order, found) = _ranked(first), _ranked(run)
    if not all(map(np.array_equal, expected, found)):
        cause = f"run {number} does not have the beads and molecules of the first"
        raise InputError(cause, run.encoding.get("source"))
    if (units := run["position"].attrs.get("units")) != first["position"].attrs.get("units"):
        cause = f"run {number} has other units of length ({units}) than the first"
        raise InputError(cause, run.encoding.get("source"))
    return run if np.array_equal(wanted, order) else run.isel(atom=order[np.argsort(wanted)])


@dataclass(frozen=True)
class _Joining(Analysis):
    bodies: Bodies
    n_atoms: int
    below_origin: float  # the share of the cell
    units: str

    reads = READS

    def by_frame(self) -> dict[str, ByFrame]:
        return {"position": ByFrame({"atom": self.n_atoms, "xyz": 3}, units=self.units)}

    def reduce(self, frames: Frames) -> BlockResult:
        placed, molecules = self.bodies.place(frames, spanning=True), self.bodies.molecules
        if self.bodies.contacts is not None:
            cells = placed.cells[placed.chosen.frame]
            inverses = np.linalg.pinv(placed.cells)[placed.chosen.frame]
            fractions = np.einsum("nx,nxk->nk", self.bodies.centres(placed), inverses)
            shifts = np.einsum("nk,nkx->nx", np.floor(fractions + self.below_origin), cells)
            body = np.take(placed.chosen.of_molecule, molecules.molecule, axis=1)
            placed.position[:] -= np.vstack([shifts, np.zeros(3)])[body]
        position = np.array(frames["position"], float)
        position[:, molecules.members] = placed.position
        return BlockResult(rows={"position": position})
