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
    """The interaction of two rigid molecules, of which one stays and the other is moved.

    A placement of the moved molecule is a `separation` in Å, which leads from the other's centre
    of mass to its own, and an `orientation`, a unit quaternion (w, x, y, z) that rotates its own
    axes to the laboratory's. The `energy` u is that between the two molecules, in kcal/mol. It is
    infinite where hard cores overlap.

    Parameters
    ----------
    source : Setup, str or path-like
        A system of two molecules, or of two rigid bodies if its model has any. Its cell is ignored.
    moved : {0, 1}, default 1
        The index of the molecule that is moved.
    seed : int, optional
        The seed of the random placements; all methods draw from one stream. By default each
        `Dimer` gets a new one.

    Raises
    ------
    InputError
        If there are not two molecules, or the model has an Ewald sum, a reaction field or an
        external potential.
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
        """Scan the energy along a repeated shift and rotation, from the given placement.

        Parameters
        ----------
        steps : int
            The most steps to take.
        shift : array_like, shape (3,), default (0, 0, 0)
            The displacement of each step, in Å.
        turn : array_like, shape (3,), default (0, 0, 0)
            The rotation of each step about the centre of mass, as a vector in the laboratory's
            frame: its direction is the axis, and its length the angle in degrees.
        highest : float, default inf
            The scan ends before the first step whose energy exceeds this, in kcal/mol.

        Returns
        -------
        xarray.Dataset
            The `energy`, `separation` and `orientation` by `step`. Step 0 is the given placement.
        """
        require_count("steps", steps, 0, MOST_REPEATS)
        require_kind("highest", highest, numbers.Real, "a number")
        shift, turn = as_numbers("shift", shift, 3), np.radians(as_numbers("turn", turn, 3))
        found = sampling.rigid_scan(self._energy, steps, shift, turn, highest)
        return _placements(("step",), *found).assign_coords(
            step=("step", np.arange(len(found.energy)), {"units": "1"})
        )

    def map(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> xr.Dataset:
        """Minimise the energy over the orientation, at each separation of a grid.

        Each search starts from the given orientation and from 11 random ones.

        Parameters
        ----------
        x, y, z : float or 1-D array_like
            The components of the separation, in Å. Each list is a dimension of the result.

        Returns
        -------
        xarray.Dataset
            The lowest `energy` found at each point, with its `separation` and `orientation`.
        """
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
        """Search for the placement of the lowest energy, by local minimisation from many starts.

        Parameters
        ----------
        starts : int, default 100
            The number of starts, at most 50,000: the given placement, and random ones at its
            distance.

        Returns
        -------
        xarray.Dataset
            The `energy`, `separation` and `orientation` of the lowest minimum found, and
            ``atom_position(atom, xyz)`` of both molecules in Å.
        """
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
        """Draw random placements, and keep those whose energy is in a range.

        Orientations and directions are uniform; there is no Boltzmann weighting.

        Parameters
        ----------
        count : int
            The number of placements that are wanted.
        r : (float, float)
            The inner and the outer radius of the shell of separations, in Å.
        energy : (float, float), default (-inf, inf)
            The lowest and the highest energy to keep, in kcal/mol.
        attempts : int, optional
            The most placements to draw, by default 1000 times `count`.
        **shell
            `polar` and `azimuth` are the ranges of the separation's angles in degrees, from the z
            axis and about it; by default (0, 180) and (0, 360). Distances are drawn with a density
            that grows as r to the `power`, a whole number from 0 (the default) to 10; 2 is uniform
            in volume.

        Returns
        -------
        xarray.Dataset
            The `energy`, `separation` and `orientation` by `sample`. There are fewer than `count`
            if the attempts run out.
        """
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
        """Integrate the second virial coefficient by Monte Carlo.

        It is B₂ = −2π ∫ ⟨exp(−u/kT) − 1⟩ r² dr, with the mean over orientations and directions.
        Nothing is added for distances outside `r`, not even for a hard core within it. Ranges of
        angles narrow the mean, and leave the factor 2π as it is.

        Parameters
        ----------
        temperature : float
            The temperature in K.
        r : (float, float)
            The inner and the outer radius of the shell of separations, in Å.
        samples : int, default 1,000,000
            The number of random placements.
        **shell
            `polar` and `azimuth` are the ranges of the separation's angles in degrees, from the z
            axis and about it; by default (0, 180) and (0, 360). Distances are drawn with a density
            that grows as r to the `power`, a whole number from 0 (the default) to 10; 2 is uniform
            in volume.

        Returns
        -------
        xarray.Dataset
            The `second_virial_coefficient` in Å³ per molecule, and its standard error as
            `second_virial_coefficient_error`.

        Raises
        ------
        InputError
            If the integral diverges, because the energy falls without bound within the shell.
        """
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
        """Average the energy over random orientations and separations within a shell.

        Parameters
        ----------
        temperature : float
            The temperature in K.
        r : (float, float)
            The inner and the outer radius of the shell, in Å. They are equal for one distance.
        samples : int, default 100,000
            The number of random placements.
        energy : (float, float), optional
            The range of the histogram in kcal/mol, by default that of the finite energies. It does
            not affect the averages.
        bins : int, default 100
            The number of bins of the histogram.
        **shell
            `polar` and `azimuth` are the ranges of the separation's angles in degrees, from the z
            axis and about it; by default (0, 180) and (0, 360). Distances are drawn with a density
            that grows as r to the `power`, a whole number from 0 (the default) to 10; 2 is uniform
            in volume.

        Returns
        -------
        xarray.Dataset
            Three averages in kcal/mol, each with its standard error as ``<name>_error``, and a
            histogram:

            - `mean_energy`, ⟨u⟩ over the placements without overlap;
            - `thermal_energy`, ⟨u exp(−u/kT)⟩ / ⟨exp(−u/kT)⟩;
            - `free_energy`, −kT ln⟨exp(−u/kT)⟩ over all placements;
            - ``distribution(energy)``, the probability density in mol/kcal among all placements.

        Raises
        ------
        InputError
            If fewer than two placements are free of overlap.
        """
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
