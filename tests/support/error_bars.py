"""Monte Carlo runs in reduced units, and their comparison with exact results."""

import numpy as np

import colmol
from colmol.engine.base.units import ATM_PER_ENERGY_DENSITY, BOLTZMANN

TEMPERATURE = 1 / BOLTZMANN  # kT is 1 kcal/mol
UNIT_PRESSURE = ATM_PER_ENERGY_DENSITY  # kT/Å³ in atm
_BLOCKS = 40
_DEVIATIONS = 4
seed = 1


class Deviation(AssertionError):
    """A mean is too many standard errors from the truth."""


def sample(folder, setup, moves, steps, **options):
    """Run Monte Carlo, of which the first tenth is for equilibration."""
    defaults = {"discard": steps // 10, "save_every": steps, "macrostep": steps, "seed": seed}
    options = defaults | {"temperature": TEMPERATURE, "overwrite": seed != 1} | options
    return colmol.run(setup, folder / "run.zarr", moves=moves, steps=steps, **options)


def settled(values):
    """Leave out the equilibration, and the steps on which nothing was measured."""
    values = np.asarray(values)[len(values) // 10 + 1 :]
    return values[~np.isnan(values)] if values.ndim == 1 else values


def mean_and_error(values):
    """Blocks of the values must be independent: long stretches of time, or separate molecules."""
    blocks = [block.mean() for block in np.array_split(np.asarray(values, float), _BLOCKS)]
    return np.mean(blocks), np.std(blocks, ddof=1) / np.sqrt(_BLOCKS)


def assert_mean(values, exact, within, uncertainty=0.0):
    """The mean agrees with `exact`, and the run is so long that it had to be `within` that share.

    `uncertainty` is the standard error of a reference that is not quite exact.
    """
    mean, error = mean_and_error(values)
    allowed = _DEVIATIONS * np.hypot(error, uncertainty)
    found = f"{mean:.5g} ± {error:.2g} against {exact:.5g}"
    if not abs(mean - exact) < allowed:
        raise Deviation(found)
    assert allowed < within * abs(exact), f"too few samples to tell: {found}"
