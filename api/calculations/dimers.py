"""What there is to know about two rigid molecules."""

import math
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Floats, as_numbers
from colmol.engine.base.limits import MOST_BINS, MOST_REPEATS, MOST_STEPS
from colmol.engine.base.units import BOLTZMANN
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.dimers.energies import DimerEnergy
from colmol.engine.dimers.search import pattern_search
from colmol.engine.errors import InputError, require_kind
from colmol.files import Source, as_setup

Range = tuple[float, float]
_AT_ONCE = 50_000
_STARTS_AT_POINT = 12


class Dimer:
    """The two molecules of a system, of which the one with the index `moved` takes other places.

    A `separation` (Å) leads from the centre of mass of the other to its own, and an `orientation`
    is a quaternion. Energies are those between the two, in kcal/mol, and infinite at an overlap.

    Random placements have any orientation, and lie in a shell `r` (Å), perhaps within the ranges
    `polar` and `azimuth` (degrees). Their distances have a density that grows as r to the `power`.
    """

    def __init__(self, source: Source, *, moved: int = 1, seed: int | None = None) -> None:
        require_count("moved", moved, 0, 1)
        if seed is not None:
            require_count("seed", seed, 0)
        setup = as_setup(source)
        self._energy = DimerEnergy(setup.system, setup.model, moved)
        self._generator = np.random.default_rng(seed)

    def curve(
        self, steps: int, *, shift: ArrayLike = (0, 0, 0), turn: ArrayLike = (0, 0, 0),
        highest: float = math.inf,
    ) -> xr.Dataset:  # fmt: skip
        """Repeat a `shift` (Å) and a `turn` about that vector by its length (degrees), until the
        energy exceeds `highest`."""
        require_count("steps", steps, 0, MOST_REPEATS)
        require_kind("highest", highest, numbers.Real, "a number")
        count = np.arange(steps + 1, dtype=np.float64)[:, None]
        separation = self._energy.separation + count * as_numbers("shift", shift, 3)
        turns = quaternions.turned(
            self._energy.orientation, count * np.radians(as_numbers("turn", turn, 3))
        )
        found = self._energy(separation, turns), separation, turns
        end = np.append(found[0][1:] > highest, True).argmax() + 1
        return _placements(("step",), *(x[:end] for x in found)).assign_coords(
            step=("step", np.arange(end), {"units": "1"})
        )

    def map(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> xr.Dataset:
        """The best orientation at each separation of a grid. Each axis is a number or a list."""
        axes = {
            name: as_numbers(name, each, None) for name, each in zip("xyz", (x, y, z), strict=True)
        }
        if not all(a.ndim < 2 and a.size for a in axes.values()):
            raise InputError("each axis of a map is a number, or a list of numbers")
        require_count(
            "the size of the grid", math.prod(a.size for a in axes.values()), 1, MOST_BINS
        )
        grid = np.stack(np.meshgrid(*axes.values(), indexing="ij"), axis=-1).reshape(-1, 3)
        starts = quaternions.at_random(_STARTS_AT_POINT, self._generator)
        starts[0] = self._energy.orientation
        energy, turns = np.full(len(grid), np.inf), np.tile(starts[0], (len(grid), 1))
        for start in starts:
            found, _, turn = pattern_search(
                self._energy, grid, np.tile(start, (len(grid), 1)), shifts=False
            )
            turns[found < energy], energy = turn[found < energy], np.minimum(found, energy)
        listed = {name: values for name, values in axes.items() if values.ndim}
        shape = [len(values) for values in listed.values()]
        columns = energy.reshape(shape), grid.reshape(*shape, 3), turns.reshape(*shape, 4)
        return _placements(tuple(listed), *columns).assign_coords(
            {name: (name, values, {"units": "Å"}) for name, values in listed.items()}
        )

    def minimum(self, starts: int = 100) -> xr.Dataset:
        """The lowest of the minima below the given placement and random ones at its distance."""
        require_count("starts", starts, 1, _AT_ONCE)
        distance = float(np.linalg.norm(self._energy.separation))
        _, separation, turns = next(self._random(starts, (distance, distance)))
        separation[0], turns[0] = self._energy.separation, self._energy.orientation
        found = pattern_search(self._energy, separation, turns, shifts=True)
        energy, place, turn = (column[found[0].argmin()] for column in found)
        position = ("atom", "xyz"), self._energy.positions(place, turn), {"units": "Å"}
        return _placements((), energy, place, turn).assign(atom_position=position)

    def sample(
        self, count: int, r: Range, *, energy: Range = (-math.inf, math.inf),
        attempts: int | None = None, **shell: Any,
    ) -> xr.Dataset:  # fmt: skip
        """Random placements whose `energy` is in a range, in at most so many `attempts`."""
        require_count("count", count, 1, MOST_REPEATS)
        (lowest, highest), kept, n_kept = as_numbers("energy", energy, 2, endless=True), [], 0
        for found in self._random(attempts or 1000 * count, r, **shell):
            fits = (lowest <= found[0]) & (found[0] <= highest)
            kept.append([column[fits] for column in found])
            if (n_kept := n_kept + int(fits.sum())) >= count:
                break
        return _placements(
            ("sample",), *(np.concatenate(x)[:count] for x in zip(*kept, strict=True))
        )

    def second_virial(
        self, temperature: float, r: Range, *, samples: int = 1_000_000, **shell: Any
    ) -> xr.Dataset:
        """B₂ = −2π ∫ ⟨exp(−u/kT) − 1⟩ r² dr over the shell, in Å³, with its standard error."""
        require_number("temperature", temperature, above=0)
        require_count("samples", samples, 2, MOST_STEPS)
        power, sums = shell.get("power", 0), np.zeros(2)
        for energy, separation, _ in self._random(samples, r, **shell):
            span = (r[1] ** (power + 1.0) - r[0] ** (power + 1.0)) / (power + 1)
            distance = np.linalg.norm(separation, axis=1)
            each = -2 * math.pi * span * distance ** (2 - power)
            with np.errstate(over="ignore"):
                each *= np.expm1(-energy / (BOLTZMANN * temperature))
                sums += each.sum(), each @ each
        if not np.isfinite(sums).all():
            raise InputError("B₂ diverges: the potential has a hole within the shell")
        mean = sums[0] / samples
        error = math.sqrt(max(sums[1] / samples - mean**2, 0) / (samples - 1))
        return xr.Dataset(
            {
                "second_virial_coefficient": ((), mean, {"units": "Å^3"}),
                "second_virial_coefficient_error": ((), error, {"units": "Å^3"}),
            }
        )

    def average(
        self, temperature: float, r: Range, *, samples: int = 100_000, energy: Range | None = None,
        bins: int = 100, **shell: Any,
    ) -> xr.Dataset:  # fmt: skip
        """Over orientations: the `mean_energy` of those without overlap, the `thermal_energy` with
        Boltzmann's weights, the `free_energy` −kT ln⟨exp(−u/kT)⟩, and the `distribution`."""
        require_number("temperature", temperature, above=0)
        require_count("samples", samples, 2, MOST_REPEATS)
        require_count("bins", bins, 1, MOST_BINS)
        if energy is not None:
            energy = tuple(as_numbers("energy", energy, 2))
        found = np.concatenate([each[0] for each in self._random(samples, r, **shell)])
        if len(finite := found[np.isfinite(found)]) < 2 or (energy and not energy[0] < energy[1]):
            raise InputError(
                "the molecules overlap in this shell, or the range of energies is empty"
            )
        thermal, least = BOLTZMANN * temperature, finite.min()
        weight = np.exp((least - finite) / thermal)
        weighted, share = np.average(finite, weights=weight), weight.sum() / samples
        estimates = {
            "mean_energy": (finite.mean(), finite.std(ddof=1) / math.sqrt(len(finite))),
            "thermal_energy": (
                weighted,
                np.linalg.norm(weight * (finite - weighted)) / weight.sum(),
            ),
            "free_energy": (
                least - thermal * math.log(share),
                thermal * math.sqrt(max(weight @ weight / samples / share**2 - 1, 0) / samples),
            ),
        }
        counts, edges = np.histogram(finite, bins, energy)
        variables: dict[str, Any] = {
            name + suffix: ((), value, {"units": "kcal/mol"})
            for name, both in estimates.items()
            for suffix, value in zip(("", "_error"), both, strict=True)
        }
        variables["distribution"] = (
            "energy",
            counts / samples / np.diff(edges),
            {"units": "mol/kcal"},
        )
        middles = "energy", (edges[1:] + edges[:-1]) / 2, {"units": "kcal/mol"}
        return xr.Dataset(variables, {"energy": middles})

    def _random(
        self, count: int, r: Range, *, polar: Range = (0, 180), azimuth: Range = (0, 360),
        power: int = 0,
    ) -> Iterator[tuple[Floats, Floats, Floats]]:  # fmt: skip
        require_count("power", power, 0, 10)
        require_count("the number of placements", count, 1, MOST_STEPS)
        for name, both in {"r": r, "polar": polar, "azimuth": azimuth}.items():
            as_numbers(name, both, 2)
        if not (0 <= r[0] <= r[1] < math.inf and 0 <= polar[0] <= polar[1] <= 180):
            raise InputError(f"r={r} must rise from 0 or more, and polar={polar} within 0 to 180")
        ends = np.array([np.power(r, power + 1.0), np.cos(np.radians(polar)), np.radians(azimuth)])
        for first in range(0, count, _AT_ONCE):
            shares = self._generator.random((3, min(_AT_ONCE, count - first)))
            reach, height, angle = ends[:, :1] + np.diff(ends) * shares
            distance, across = reach ** (1 / (power + 1)), np.sqrt(1 - height**2)
            direction = np.column_stack([across * np.cos(angle), across * np.sin(angle), height])
            separation = distance[:, None] * direction
            turns = quaternions.at_random(len(distance), self._generator)
            yield self._energy(separation, turns), separation, turns


def _placements(
    dimensions: tuple[str, ...], energy: Floats, separation: Floats, orientation: Floats
) -> xr.Dataset:
    return xr.Dataset(
        {
            "energy": (dimensions, energy, {"units": "kcal/mol"}),
            "separation": ((*dimensions, "xyz"), separation, {"units": "Å"}),
            "orientation": ((*dimensions, "quaternion"), orientation, {"units": "1"}),
        }
    )
