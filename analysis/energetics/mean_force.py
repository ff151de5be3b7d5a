"""The mean force between two particles among beads."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.energetics.pair_energies import Indices, PairEnergies
from colmol.analysis.energetics.reevaluation import thermal_energy_of
from colmol.analysis.particles.columns import required_model
from colmol.analysis.particles.geometry import cells_of, gathered
from colmol.analysis.particles.items import Items
from colmol.analysis.particles.neighbour_pairs import Pairs, close_pairs
from colmol.analysis.particles.selection import atoms_meant
from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.cell import Cell
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_PARTS = ("soft", "contact", "ideal")
_DIFFERENCE_STEP = 1e-5  # Å


@with_shared_options
def mean_force(
    trajectory: Trajectory,
    between: str,
    *,
    method: str = "surface",
    step: float = 0.05,
    thickness: float = 1.0,
    temperature: float | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the mean force that pushes two beads apart, in the store of a run.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    between : str
        A selection or the name of the two beads.
    method : str, default "surface"
        "surface" adds up the forces on the two. "midplane" takes those across the plane z = 0 of a
        cylinder, and the ideal pressure there less that at its ends.
    step : float, default 0.05
        The force of hard spheres comes from the overlaps that a step of this length would make, in
        Å.
    thickness : float, default 1.0
        The thickness of the slices that give the ideal pressure, in Å.
    temperature : float, optional
        The temperature, in K; by default that of the run.
    select : str, optional
        It may leave no atom out, since all of them act.

    Returns
    -------
    xarray.Dataset
        The `force` in kcal/mol/Å, which is positive for a repulsion; its "soft", "contact" and
        "ideal" parts, `force_by_part(part)`; and the mean `distance` of the two in Å. Each variable
        has a standard error, `<name>_error`.

    Examples
    --------
    From the shell::

        colmol mean-force run.zarr --between colloid --method midplane -o force.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("the method", method, ("surface", "midplane"))
    if not scope.atoms.all():
        raise InputError("the mean force comes from all atoms, and takes no `select`")
    require_positive("step", step)
    require_positive("thickness", thickness)
    energies, two = PairEnergies.of(scope), np.flatnonzero(atoms_meant(scope.frames, between))
    if len(two) != 2:
        raise InputError(f"`between` must select two beads, and '{between}' selects {len(two)}")
    for term in required_model(scope.frames).terms:
        if not isinstance(term, terms.TabulatedPairs | terms.BeadCoulomb) or getattr(
            term, "ewald", None
        ):
            raise term.error("not implemented: a mean force beyond that of pairs of beads")
    if len(energies.particles) < scope.frames.sizes["atom"]:
        raise InputError("not implemented: the mean force among rigid molecules")
    if method == "midplane" and scope.cell_shape != "cylinder":
        raise InputError("the method 'midplane' needs a cylinder; take 'surface'")
    thermal_energy = thermal_energy_of(scope.frames, temperature)
    analysis = _MeanForce(
        energies, two.tolist(), thermal_energy, step, thickness * (method == "midplane")
    )
    settings = {"between": between, "method": method, "step": step, "thickness": thickness}
    return run_analysis("mean_force", analysis, scope, settings)


@dataclass(frozen=True)
class _MeanForce(Analysis):
    energies: PairEnergies
    two: list[int]
    thermal_energy: float
    step: float
    thickness: float  # 0 for the forces on the two

    reads = (*Items.READS, "box")

    def averages(self) -> list[str]:
        return ["force", "force_by_part", "distance"]

    def reduce(self, frames: Frames) -> BlockResult:
        rows = range(len(frames["cell"]))
        each = [self._of_frame({x: y[k : k + 1] for x, y in frames.items()}) for k in rows]
        return BlockResult(totals(sums=np.array(each)))

    def finish(self, sums: Sums) -> Result:
        *parts, distance, _ = (added := total(sums, "sums")) / added[-1]
        return Result(
            {
                "force": ((), sum(parts), {"units": "kcal/mol/Å"}),
                "force_by_part": ("part", parts, {"units": "kcal/mol/Å"}),
                "distance": ((), distance, {"units": "Å"}),
            },
            {"part": ("part", list(_PARTS), PURE)},
        )

    def _of_frame(self, frame: Frames) -> Floats:
        atoms = np.arange(frame["position"].shape[1])
        if np.isnan((position := gathered(frame, atoms)[0])[self.two]).any():
            raise InputError("one of the two beads is absent")
        cell = Cell.from_vectors(cells_of(frame)[0])
        line = cell.minimum_image(np.diff(position[self.two], axis=0))[0]
        distance, ideal = float(np.linalg.norm(line)), 0.0
        if not distance:
            raise InputError("the two beads are in one place")
        if self.thickness:
            height = np.abs(position[:, 2])
            middle = (height < self.thickness / 2).sum()
            ends = (height > frame["box"][0, 2, 2] / 2 - self.thickness).sum() / 2
            ideal = self.thermal_energy * (middle - ends) / self.thickness
            forces = self._force_along(frame, position, position[:, 2] > 0, np.array([0, 0, 1.0]))
        else:
            first, second = (
                self._force_along(frame, position, atoms == atom, sign * line / distance)
                for atom, sign in zip(self.two, (-1, 1), strict=True)
            )
            forces = (first + second) / 2
        return np.array([*forces, ideal, distance, 1])

    def _force_along(self, frame: Frames, position: Floats, moved: Flags, along: Floats) -> Floats:
        """Return the soft and the hard force of the other atoms on some, in a direction."""
        some, others = np.flatnonzero(moved), np.flatnonzero(~moved)
        if not len(some) or not len(others):
            return np.zeros(2)
        batches = close_pairs(
            position[None, some], position[None, others], cells_of(frame), np.inf, (some, others)
        )
        forces = [self._of_pairs(frame, some[x.first], others[x.second], x, along) for x in batches]
        return np.asarray(np.sum(forces, axis=0))

    def _of_pairs(
        self, frame: Frames, one: Indices, other: Indices, pairs: Pairs, along: Floats
    ) -> Floats:
        rows = pairs.frame
        particles = self.energies.particle_of[one], self.energies.particle_of[other]
        behind, ahead = (
            self.energies.at(
                frame, rows, *particles, pairs.separation + sign * _DIFFERENCE_STEP * along
            )
            for sign in (1, -1)
        )
        backwards, forwards = (
            self.energies.overlap(
                one, other, np.linalg.norm(pairs.separation + sign * self.step * along, axis=1)
            )
            for sign in (1, -1)
        )
        hard = self.thermal_energy * (int(backwards.sum()) - int(forwards.sum())) / self.step
        return np.array([(behind - ahead).sum() / (2 * _DIFFERENCE_STEP), hard])
