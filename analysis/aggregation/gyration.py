"""The size and the shape of molecules and of aggregates."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.aggregation.aggregate_filter import (
    WEIGHTINGS,
    AggregateOptions,
    added_by,
    means,
    weighted,
)
from colmol.analysis.aggregation.aggregates import Aggregates
from colmol.analysis.core.accumulators import Sums, ratio, tally
from colmol.analysis.core.arguments import Names
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.particles.bodies import READS, Bodies
from colmol.engine.base.arrays import Flags, Floats
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_LENGTH_POWERS = {
    "radius": 1,
    "radius_squared": 2,
    "anisotropy": 0,
    "acylindricity": 2,
    "asphericity": 2,
    "smallest_eigenvalue": 2,
    "middle_eigenvalue": 2,
    "largest_eigenvalue": 2,
}


@with_shared_options
def gyration(
    trajectory: Trajectory,
    aggregates: Aggregates | None = None,
    *,
    molecule_types: Names | None = None,
    mass_weighted: bool = False,
    joined: bool = False,
    **options: Unpack[AggregateOptions],
) -> xr.Dataset:
    """Return the radius of gyration and the shape of aggregates, or else of molecules.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    aggregates : path or xarray.Dataset, optional
        A result of `aggregates` for this trajectory, its store, or an .agg file. Without it, each
        molecule is taken on its own.
    molecule_types : str or sequence of str, optional
        Take only molecules of these types; by default all.
    mass_weighted : bool, default False
        Weight the centre and the gyration tensor by the masses.
    joined : bool, default False
        Take the coordinates as they are, and do not make molecules whole.

    Returns
    -------
    xarray.Dataset
        The `radius` in Å; `radius_squared`, `asphericity`, `acylindricity`, `smallest_eigenvalue`,
        `middle_eigenvalue` and `largest_eigenvalue` in Å²; the dimensionless `anisotropy`; and the
        `mass` of the selected atoms in Da. Each is averaged by `weighting`, and for molecules by
        `molecule_type`: over all frames, as `<name>_by_frame`, and for aggregates as
        `<name>_by_size`. All but those by frame have a standard error, `<name>_error`. `count` has
        the samples of each size or type, `members(size, molecule_type)` the mean make-up of
        aggregates, and `n_spanning` counts those that were left out because they span the cell.

    Notes
    -----
    The gyration tensor is the mean outer product of the positions of the atoms in `select` about
    their mean. From its eigenvalues a ≤ b ≤ c,

        radius_squared = a + b + c
        asphericity = c − (a + b)/2
        acylindricity = b − a
        anisotropy = 1.5 (a² + b² + c²) / (a + b + c)² − 0.5

    The weightings "number", "weight" and "z" count a sample of mass m with 1, m and m².

    References
    ----------
    .. [1] D. N. Theodorou and U. W. Suter, Macromolecules 18, 1206 (1985).
    """
    bodies, scope = Bodies.of(
        trajectory, aggregates, options, molecule_types=molecule_types, joined=joined
    )
    units = {name: scope.units(power=n) if n else "1" for name, n in _LENGTH_POWERS.items()}
    used = scope.atoms[bodies.molecules.members]
    analysis = _Gyration(bodies, used, mass_weighted, units | {"mass": scope.units("mass")})
    return bodies.run("gyration", analysis, scope, mass_weighted=mass_weighted)


def _descriptors(tensors: Floats) -> Floats:
    low, middle, high = np.maximum(np.linalg.eigvalsh(tensors), 0).T
    trace = low + middle + high
    anisotropy = np.nan_to_num(1.5 * ratio(low**2 + middle**2 + high**2, trace**2) - 0.5)
    asphericity = high - (low + middle) / 2
    return np.column_stack(
        [np.sqrt(trace), trace, anisotropy, middle - low, asphericity, low, middle, high]
    )


@dataclass(frozen=True)
class _Gyration(Analysis):
    bodies: Bodies
    used: Flags  # by member
    mass_weighted: bool
    units: dict[str, str]

    reads = READS

    @property
    def _of_molecules(self) -> bool:
        return self.bodies.contacts is None

    def by_frame(self) -> dict[str, ByFrame]:
        types = (
            {"molecule_type": len(self.bodies.molecules.type_names)} if self._of_molecules else {}
        )
        sizes = types | {"weighting": 3}
        return {f"{name}_by_frame": ByFrame(sizes, units=unit) for name, unit in self.units.items()}

    def averages(self) -> list[str]:
        suffixes = [""] if self._of_molecules else ["", "_by_size"]
        return [name + suffix for suffix in suffixes for name in self.units]

    def reduce(self, frames: Frames) -> BlockResult:
        bodies, placed = self.bodies, self.bodies.place(frames)
        mass = bodies.mass * self.used
        weight, _, tensors = bodies.moments(
            placed, mass if self.mass_weighted else self.used.astype(float), True
        )
        kept = weight > 0
        masses = bodies.moments(placed, mass, False)[0][kept]
        samples = weighted(masses, np.column_stack([_descriptors(tensors[kept]), masses]))
        frame, key, n_frames = placed.chosen.frame[kept], placed.key[kept], len(placed.cells)
        if self._of_molecules:
            n_types = len(bodies.molecules.type_names)
            by_frame = added_by(frame * n_types + key, n_frames * n_types, samples)
            by_frame = by_frame.reshape(n_frames, n_types, *samples.shape[1:])
        else:
            by_frame = added_by(frame, n_frames, samples)
        members = placed.chosen.members[kept]
        sums = tally(key, frame, count=np.ones_like(key), members=members, moments=samples)
        return BlockResult(
            sums | placed.sums, dict(zip(self.by_frame(), means(by_frame), strict=True))
        )

    def finish(self, sums: Sums) -> Result:
        variables = self.bodies.require_some(sums)
        keys, count, moments = sums["count"].keys, sums["count"].values, sums["moments"].values
        names = self.bodies.molecules.type_names
        labels: dict[str, Any] = {
            "molecule_type": ("molecule_type", names, PURE),
            "weighting": ("weighting", list(WEIGHTINGS), PURE),
        }
        if self._of_molecules:
            by_type = added_by(keys[:, 0], len(names), moments)
            tables: dict[str, Any] = {"": (("molecule_type", "weighting"), by_type)}
            count = np.bincount(keys[:, 0], count, len(names)).astype(int)
        else:
            tables = {
                "_by_size": (("size", "weighting"), moments),
                "": (("weighting",), moments.sum(axis=0)),
            }
            labels |= self.bodies.coordinate(keys)
            members = ratio(sums["members"].values, count)
            variables["members"] = (("size", "molecule_type"), members, PURE)
        averages = {
            name + suffix: (dimensions, values, {"units": unit})
            for suffix, (dimensions, table) in tables.items()
            for (name, unit), values in zip(self.units.items(), means(table), strict=True)
        }
        variables["count"] = (self.bodies.dimension, count, PURE)
        return Result(averages | variables, labels)
