"""What there is to know about two rigid molecules."""

import math
import numbers
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Floats, as_numbers
from colmol.engine.base.limits import MOST_BINS, MOST_REPEATS, MOST_STEPS
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.dimers import averages, sampling, search
from colmol.engine.dimers.energies import DimerEnergy
from colmol.engine.dimers.sampling import Range, Shell
from colmol.engine.errors import InputError, require_kind
from colmol.files import Source, as_setup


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
        shift, turn = as_numbers("shift", shift, 3), np.radians(as_numbers("turn", turn, 3))
        found = sampling.rigid_scan(self._energy, steps, shift, turn, highest)
        return _placements(("step",), *found).assign_coords(
            step=("step", np.arange(len(found.energy)), {"units": "1"})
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
        energy, _, orientation = search.best_orientations(self._energy, grid, self._generator)
        listed = {name: values for name, values in axes.items() if values.ndim}
        shape = [len(values) for values in listed.values()]
        columns = energy.reshape(shape), grid.reshape(*shape, 3), orientation.reshape(*shape, 4)
        return _placements(tuple(listed), *columns).assign_coords(
            {name: (name, values, {"units": "Å"}) for name, values in listed.items()}
        )

    def minimum(self, starts: int = 100) -> xr.Dataset:
        """The lowest of the minima below the given placement and random ones at its distance."""
        require_count("starts", starts, 1, sampling.BATCH_SIZE)
        found = search.lowest_minimum(self._energy, starts, self._generator)
        position = self._energy.positions(found.separation, found.orientation)
        return _placements((), *found).assign(
            atom_position=(("atom", "xyz"), position, {"units": "Å"})
        )

    def sample(
        self, count: int, r: Range, *, energy: Range = (-math.inf, math.inf),
        attempts: int | None = None, **shell: Any,
    ) -> xr.Dataset:  # fmt: skip
        """Random placements whose `energy` is in a range, in at most so many `attempts`."""
        require_count("count", count, 1, MOST_REPEATS)
        lowest, highest = as_numbers("energy", energy, 2, endless=True)
        attempts = attempts or 1000 * count
        require_count("the number of placements", attempts, 1, MOST_STEPS)
        found = sampling.rejection_sample(
            self._energy, _shell(r, **shell), count, (lowest, highest), attempts, self._generator
        )
        return _placements(("sample",), *found)

    def second_virial(
        self, temperature: float, r: Range, *, samples: int = 1_000_000, **shell: Any
    ) -> xr.Dataset:
        """B₂ = −2π ∫ ⟨exp(−u/kT) − 1⟩ r² dr over the shell, in Å³, with its standard error."""
        require_number("temperature", temperature, above=0)
        require_count("samples", samples, 2, MOST_STEPS)
        mean, error = averages.second_virial_coefficient(
            self._energy, _shell(r, **shell), temperature, samples, self._generator
        )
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
            if not energy[0] < energy[1]:
                raise InputError("the range of energies is empty")
        found = averages.random_energies(self._energy, _shell(r, **shell), samples, self._generator)
        estimates = averages.energy_averages(found, temperature)._asdict()
        variables: dict[str, Any] = {
            name + suffix: ((), value, {"units": "kcal/mol"})
            for name, both in estimates.items()
            for suffix, value in zip(("", "_error"), both, strict=True)
        }
        centres, density = averages.energy_density(found, bins, energy)
        variables["distribution"] = "energy", density, {"units": "mol/kcal"}
        return xr.Dataset(variables, {"energy": ("energy", centres, {"units": "kcal/mol"})})


def _shell(
    r: Range, *, polar: Range = (0, 180), azimuth: Range = (0, 360), power: int = 0
) -> Shell:
    require_count("power", power, 0, 10)
    for name, both in {"r": r, "polar": polar, "azimuth": azimuth}.items():
        as_numbers(name, both, 2)
    if not (0 <= r[0] <= r[1] < math.inf and 0 <= polar[0] <= polar[1] <= 180):
        raise InputError(f"r={r} must rise from 0 or more, and polar={polar} within 0 to 180")
    return Shell(r, polar, azimuth, power)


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
