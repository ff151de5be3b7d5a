"""Frames moved and turned onto a reference."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.datasets import by_atom, frames_of, warn_of_assumed_masses
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame, TaskGraph
from colmol.analysis.kernels.fitting import misfits, moments
from colmol.analysis.particles.geometry import cells_of, first_frame, gathered
from colmol.analysis.particles.molecules import Molecules
from colmol.analysis.particles.vectors import unit
from colmol.engine.base.arrays import Floats
from colmol.engine.base.quaternions import from_axes, turned
from colmol.engine.errors import InputError, require_kind
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_VECTORS = ("velocity", "force", "induced_dipole")


def superpose(
    trajectory: Trajectory,
    reference: Trajectory | int | None = None,
    select: str | None = None,
    *,
    mass_weighted: bool = False,
    joined: bool = False,
    start: int | None = None,
    stop: int | None = None,
    stride: int = 1,
) -> xr.Dataset:
    """Return the trajectory with each frame translated and rotated to fit a reference best.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    reference : int, path or xarray.Dataset, optional
        The number of a frame, or a file or Dataset of the same atoms, whose first frame is taken.
        By default it is the first chosen frame.
    select : str, optional
        The atoms that decide the fit and the deviation; by default all.
    mass_weighted : bool, default False
        Weight both the fit and the deviation by the masses.
    joined : bool, default False
        Take the coordinates as they are. Otherwise molecules are made whole and gathered around the
        selection.
    start : int, optional
        The first frame, from 0, or from the end if negative.
    stop : int, optional
        Stop before this frame, as a slice does.
    stride : int, default 1
        Take every so many frames.

    Returns
    -------
    xarray.Dataset
        A lazy trajectory with the fitted `position(frame, atom, xyz)` of all atoms and
        `rmsd(frame)`, in Å. Velocities, forces, induced dipoles and the orientations of bodies turn
        with the atoms. It has no cell, since rotated frames do not fit into theirs.

    Notes
    -----
    With weights w that add up to 1, the fit minimises Σ w |R r + t − r_ref|² over translations t
    and proper rotations R.

    References
    ----------
    .. [1] W. Kabsch, Acta Cryst. A 32, 922 (1976).
    """
    everything = frames_of(trajectory)
    scope = Scope.of(everything, {"start": start, "stop": stop, "stride": stride, "select": select})
    frames, fit = (
        scope.frames,
        Superposition.of(scope, everything, reference, mass_weighted, joined),
    )
    units = {name: scope.units(name) for name in ("position", *_VECTORS) if name in frames}
    fitting = _Fitting(fit, units, "orientation" in frames)
    plan = TaskGraph("superpose", fitting, frames, [0, frames.sizes["frame"]])
    fitted = {name: plan.lazy_rows(name) for name in fitting.by_frame()}
    cell = (("frame", "axis", "xyz"), np.zeros((frames.sizes["frame"], 3, 3)), frames["cell"].attrs)
    result = frames.assign(fitted).assign(cell=cell)
    result = result.drop_vars(["image", "cell_corner"], errors="ignore")
    result.attrs = {n: x for n, x in frames.attrs.items() if n not in ("cell_origin", "unwrapped")}
    return result.assign_attrs(cell_shape="none")


def _reference(reference: Trajectory | int, trajectory: xr.Dataset) -> xr.Dataset:
    if isinstance(reference, int | np.integer):
        if not -(n_frames := trajectory.sizes["frame"]) <= reference < n_frames:
            raise InputError(f"there is no frame {reference}: they run from 0 to {n_frames - 1}")
        return trajectory.isel(frame=[reference])
    require_kind("reference", reference, xr.Dataset | str | PathLike, "a frame's number or a file")
    frames = frames_of(reference)
    if (found := frames.sizes["atom"]) != (wanted := trajectory.sizes["atom"]):
        cause = f"the reference has {found} atoms, but the trajectory has {wanted}"
        raise InputError(cause, frames.encoding.get("source"))
    return frames


@dataclass(frozen=True)
class _Unwrapping:
    """Undoes the periodic boundaries around the selected `atoms`."""

    atoms: NDArray[np.intp]
    n_atoms: int
    molecules: Molecules | None
    body: NDArray[np.intp] | None  # by atom: its molecule, or itself if it is a free bead
    lone: tuple[Molecules, NDArray[np.intp]] | None = None
    """If one molecule holds the atoms: those of its type, and the atoms' places among them."""

    @classmethod
    def of(cls, frames: xr.Dataset, atoms: NDArray[np.intp], joined: bool) -> "_Unwrapping":
        n_atoms, molecules = frames.sizes["atom"], None
        if joined:
            return cls(atoms, n_atoms, None, None)
        body = np.arange(n_atoms)
        if (by_atom(frames, "molecule_type") != "").any():
            molecules = Molecules.of(frames)
            molecules.warn_without_bonds(frames)
            body[molecules.members] = n_atoms + molecules.molecule
        lone, types = None, by_atom(frames, "molecule_type")
        if body[atoms[0]] >= n_atoms and (body[atoms] == body[atoms[0]]).all():
            alike = molecules if (types == types[atoms[0]]).all() else None
            alike = Molecules.of(frames, str(types[atoms[0]])) if alike is None else alike
            lone = alike, np.flatnonzero(np.isin(alike.members, atoms))
        return cls(atoms, n_atoms, molecules, np.unique(body, return_inverse=True)[1], lone)

    def selected(self, frames: Frames) -> Floats:
        """Return the selected atoms' `positions`, without the work for the others if possible."""
        self._require_present(frames)
        if self.body is None or not frames["cell"].any():
            return gathered(frames, self.atoms)
        if self.lone is None:
            return self.positions(frames).take(self.atoms, axis=1)
        molecules, places = self.lone
        position = molecules.whole(frames).position
        return position if len(places) == position.shape[1] else position.take(places, axis=1)

    def _require_present(self, frames: Frames) -> None:
        if "present" in frames and not (there := frames["present"][:, self.atoms]).all():
            raise InputError(
                f"atom {self.atoms[there.all(axis=0).argmin()]} is selected, but absent"
            )

    def positions(self, frames: Frames) -> Floats:
        position = gathered(frames, np.arange(self.n_atoms))
        self._require_present(frames)
        if self.body is None or not (cells := cells_of(frames)).any():
            return position
        if self.molecules is not None:
            position[:, self.molecules.members] = self.molecules.whole(frames).position
        for own, vectors in zip(position, cells, strict=True):
            self._gather(own, self.body, vectors)
        return position

    def _gather(self, position: Floats, body: NDArray[np.intp], vectors: Floats) -> None:
        """The selected molecules go next to the first of them, and the others around them all."""
        counts = np.maximum(np.bincount(body, ~np.isnan(position[:, 0])), 1)
        centres = np.column_stack(
            [np.bincount(body, x) / counts for x in np.nan_to_num(position).T]
        )
        inverse, chosen = np.linalg.pinv(vectors), body[self.atoms]
        near_first = np.rint((centres[chosen] - centres[chosen[0]]) @ inverse) @ vectors
        middle = (position[self.atoms] - near_first).mean(axis=0)
        shifts = np.rint((centres - middle) @ inverse) @ vectors
        shifts[chosen] = near_first
        position -= shifts[body]


@dataclass(frozen=True)
class Superposition:
    """The best fit of some atoms onto a `target`, which is taken from its `middle`."""

    unwrapping: _Unwrapping
    weight: Floats  # of the selected atoms; they add up to 1
    target: Floats
    middle: Floats

    @classmethod
    def of(
        cls,
        scope: Scope,
        everything: xr.Dataset,
        reference: Trajectory | int | None,
        mass_weighted: bool,
        joined: bool,
    ) -> "Superposition":
        frames, atoms = scope.frames, np.flatnonzero(scope.atoms)
        if mass_weighted:
            warn_of_assumed_masses(frames)
        weight = by_atom(frames, "mass")[atoms] if mass_weighted else np.ones(len(atoms))
        if not weight.sum() > 0:
            raise InputError("the selected atoms have no mass to weight them by")
        weight = weight.astype(float) / weight.sum(dtype=float)
        unwrapping = _Unwrapping.of(frames, atoms, joined)
        model = frames if reference is None else _reference(reference, everything)
        (target,) = unwrapping.selected(first_frame(model, Analysis.reads))
        return cls(unwrapping, weight, target - weight @ target, weight @ target)

    def best(self, position: Floats) -> tuple[Floats, Floats, Floats]:
        """Return, by frame, the centre, the rotation about it and the deviation that is left."""
        centre, covariance = moments(position, self.target, self.weight)
        # Kabsch's method. Flipping the weakest axis rules out a mirror image.
        left, _, right = np.linalg.svd(covariance)
        left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
        rotation = left @ right
        return (
            centre,
            rotation,
            np.sqrt(misfits(position, self.target, self.weight, centre, rotation)),
        )


@dataclass(frozen=True)
class _Fitting(Analysis):
    fit: Superposition
    units: dict[str, str]  # of each vector that turns
    oriented: bool

    reads = (*Analysis.reads, *_VECTORS, "orientation")

    def by_frame(self) -> dict[str, ByFrame]:
        sizes = {"atom": self.fit.unwrapping.n_atoms, "xyz": 3}
        rows = {name: ByFrame(sizes, units=units) for name, units in self.units.items()}
        if self.oriented:
            rows["orientation"] = ByFrame({"atom": sizes["atom"], "quaternion": 4})
        return rows | {"rmsd": ByFrame({}, units=self.units["position"])}

    def reduce(self, frames: Frames) -> BlockResult:
        position = self.fit.unwrapping.positions(frames)
        centre, rotation, deviation = self.fit.best(
            position.take(self.fit.unwrapping.atoms, axis=1)
        )
        rows = {name: frames[name] @ rotation for name in self.units if name != "position"}
        rows["position"] = (position - centre[:, None]) @ rotation + self.fit.middle
        if self.oriented:
            rows["orientation"] = turned(
                frames["orientation"], _rotation_vectors(rotation)[:, None]
            )
        return BlockResult(rows=rows | {"rmsd": deviation})


def _rotation_vectors(rotations: Floats) -> Floats:
    """From matrices that rotate rows, to each one's axis times its angle."""
    quaternion = from_axes(rotations)
    half = np.arctan2(np.linalg.norm(quaternion[:, 1:], axis=1), quaternion[:, 0])
    vectors: Floats = 2 * half[:, None] * np.nan_to_num(unit(quaternion[:, 1:]))
    return vectors
