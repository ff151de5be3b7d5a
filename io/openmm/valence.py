"""OpenMM's built-in forces over bonds, angles and torsions."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.system.model import Part
from colmol.io.openmm.reading import KCAL, NM, indices, plain, refusal, table


def harmonic_bonds(force: Any) -> Iterator[Part]:
    if len(x := table(force, "Bond")):
        yield terms.Bonds(
            atoms=indices(x[:, :2]), length=NM * x[:, 2], stiffness=x[:, 3] / KCAL / NM**2 / 2
        )


def harmonic_angles(force: Any) -> Iterator[Part]:
    if len(x := table(force, "Angle")):
        yield terms.Angles(atoms=indices(x[:, :3]), angle=x[:, 3], stiffness=x[:, 4] / KCAL / 2)


def periodic_torsions(force: Any) -> Iterator[Part]:
    if len(x := table(force, "Torsion")):
        if (x[:, 4] < 1).any():
            raise refusal(force, "a periodicity is not positive")
        yield from _series(x[:, :4], x[:, 4].astype(np.int32), x[:, 6] / KCAL, x[:, 5])


def ryckaert_bellemans(force: Any) -> Iterator[Part]:
    """Σ Cₙ cosⁿ(φ − π) is a Chebyshev series in cos φ, and so a Fourier series in φ."""
    if not len(x := table(force, "Torsion")):
        return
    folds = np.arange(6, dtype=np.int32)
    to_waves = np.zeros((6, 6))
    for power in range(6):
        to_waves[power, : power + 1] = np.polynomial.chebyshev.poly2cheb(np.eye(6)[power])
    waves = (x[:, 4:] * (-1.0) ** folds / KCAL) @ to_waves
    waves[:, 0] = (waves[:, 0] - waves[:, 1:].sum(axis=1)) / 2
    atoms = np.repeat(x[:, :4], 6, axis=0)
    yield from _series(atoms, np.tile(folds, len(x)), waves.ravel(), np.zeros(waves.size))


def _series(atoms: Floats, fold: Integers, amplitude: Floats, phase: Floats) -> Iterator[Part]:
    """Put the waves of one torsion into one row, so that its angle is computed once."""
    seen: Counter[tuple[float, ...]] = Counter()
    rows: dict[tuple[float, ...], int] = {}
    entries = []
    for quartet, n, height, shift in zip(atoms.tolist(), fold, amplitude, phase, strict=True):
        # A constant is the sum of two opposite waves.
        waves = [(n, height, shift)] if n else [(1, height, 0.0), (1, height, np.pi)]
        for wave in waves if height else []:
            seen[*quartet, wave[0]] += 1
            entries.append((rows.setdefault((*quartet, seen[*quartet, wave[0]]), len(rows)), *wave))
    if entries:
        found = np.array(entries)
        row, place = found[:, 0].astype(int), found[:, 1].astype(int) - 1
        values = np.zeros((2, len(rows), place.max() + 1))
        values[:, row, place] = found[:, 2:].T
        yield terms.Torsions(
            atoms=np.array(list(rows))[:, :4], amplitude=values[0], phase=values[1]
        )


def correction_maps(force: Any) -> Iterator[Part]:
    if not len(rows := table(force, "Torsion").astype(np.int32)):
        return
    if (rows[:, 2:5] != rows[:, 5:8]).any():
        raise refusal(force, "the two torsions of a map must follow each other along five atoms")
    for index in np.unique(rows[:, 0]):
        size, energy = force.getMapParameters(int(index))
        grid = np.pad(np.reshape(plain(energy), (size, size)).T / KCAL, (0, 1), mode="wrap")
        knots = np.linspace(0, 2 * np.pi, size + 1)
        atoms = rows[rows[:, 0] == index][:, [1, 2, 3, 4, 8, 3]]
        yield terms.TorsionMap(atoms=atoms, first_angle=knots, second_angle=knots, energy=grid)


def torsion_torsions(force: Any) -> Iterator[Part]:
    if not len(rows := table(force, "TorsionTorsion").astype(np.int32)):
        return
    rows[:, 5] = np.where(rows[:, 5] < 0, rows[:, 2], rows[:, 5])
    for index in np.unique(rows[:, 6]):
        points = plain(force.getTorsionTorsionGrid(int(index)))
        grid = np.array([[[plain(x) for x in point] for point in line] for line in points])
        if grid[0, 0, 0] == grid[1, 0, 0]:
            raise refusal(force, "the first angle of a grid must change from row to row")
        term = terms.TorsionMap(
            atoms=rows[rows[:, 6] == index, :6],
            first_angle=np.radians(grid[:, 0, 0]),
            second_angle=np.radians(grid[0, :, 1]),
            energy=grid[..., 2] / KCAL,
        )
        if not _has_slopes_of_spline(grid, term.periodic):
            raise refusal(force, f"the slopes of grid {index} are not those of a cubic spline")
        yield term


def _has_slopes_of_spline(grid: Floats, periodic: bool) -> bool:
    """A spline's second derivative is continuous at the knots; files round its slopes."""
    for axis in (0, 1):
        knots, value, slope = (np.moveaxis(grid[..., n], axis, 0) for n in (axis, 2, 3 + axis))
        width = np.diff(knots, axis=0)
        chord = np.diff(value, axis=0) / width
        after = (3 * chord - 2 * slope[:-1] - slope[1:]) / width
        before = (slope[:-1] + 2 * slope[1:] - 3 * chord) / width
        ends = [after[:1] - before[-1:]] if periodic else [after[:1], before[-1:]]
        if np.abs(np.vstack([after[1:] - before[:-1], *ends])).max() > 1e-3 * np.abs(after).max():
            return False
    return True
