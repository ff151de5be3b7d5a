"""Free energies from Monte Carlo runs: under an umbrella, or along a coupling."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import xarray as xr

from colmol.analysis.core.results import PURE, described
from colmol.analysis.core.statistics import block_average
from colmol.engine.base import units
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.table import same
from colmol.engine.errors import InputError
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.umbrella import unbiased
from colmol.io.files.locations import AnyPath
from colmol.io.store import read_checkpoint, read_samples, read_setup

_ERROR_BLOCKS = 10
_ENERGY = {"units": "kcal/mol"}


def pmf(stores: AnyPath | Sequence[AnyPath]) -> xr.Dataset:
    """Return the potential of mean force between the two atoms of an umbrella.

    Parameters
    ----------
    stores : path or sequence of path
        The store of a Monte Carlo run with an umbrella, or of several with the same bins, model and
        temperature, such as windows.

    Returns
    -------
    xarray.Dataset
        `pmf(r)` and `pmf_error(r)` in kcal/mol, and `count(r)`, the visits to each bin; `r` is in
        Å. The potential is 0 at the largest distance that was visited, and NaN at those that were
        not.

    Notes
    -----
    It is −kT ln P(r), with the bias taken out and, for a radial distance, the shell's volume. Runs
    are combined by the weighted histogram analysis method. The errors are jackknife estimates, from
    leaving out blocks of macrosteps in turn.

    References
    ----------
    .. [1] G. M. Torrie and J. P. Valleau, J. Comput. Phys. 23, 187 (1977).
    .. [2] S. Kumar et al., J. Comput. Chem. 13, 1011 (1992).
    """
    paths, visits, biases, places = _listed(stores), [], [], []
    setups = [read_setup(path, with_absent=True) for path in paths]
    umbrellas = [(setup.monte_carlo or MonteCarlo()).umbrella for setup in setups]
    first, temperature = umbrellas[0], setups[0].settings.get("temperature")
    for path, setup, umbrella in zip(paths, setups, umbrellas, strict=True):
        if umbrella is None or first is None:
            raise InputError("this run has no umbrella", path)
        ranges = [(u.low, u.high, len(u.bias), u.radial) for u in (first, umbrella)]
        alike = same(setup.model, setups[0].model) and setup.settings["temperature"] == temperature
        if ranges[0] != ranges[1] or not alike:
            raise InputError("its bins, model or temperature are not those of the first run", path)
        state = read_checkpoint(path)
        used = state["umbrella0.counted"].any(axis=1)
        visits.append(state["umbrella0.counted"][used])
        biases.append(state["umbrella0.biases"][used])
        places.append(np.arange(used.sum()) * min(_ERROR_BLOCKS, used.sum()) // max(used.sum(), 1))
    assert first is not None and isinstance(temperature, int | float)
    thermal_energy, block = units.BOLTZMANN * temperature, np.concatenate(places)
    counts, reduced = np.vstack(visits), np.vstack(biases) / thermal_energy
    if not (total := counts.sum(axis=0)[1:-1]).any():
        raise InputError(
            "after the discarded passes, the distance was never within the bins", paths[0]
        )
    _require_overlap([rows.sum(axis=0)[1:-1] > 0 for rows in visits], paths)
    edges = np.linspace(first.low, first.high, len(total) + 1)
    log_shell, zero = (
        np.log(np.diff(edges ** (3 if first.radial else 1))),
        np.flatnonzero(total)[-1],
    )

    def estimate(rows: Flags) -> Floats:
        energy = -thermal_energy * (unbiased(counts[rows], reduced[rows])[1:-1] - log_shell)
        energy[np.isinf(energy)] = np.nan
        return np.asarray(energy - energy[zero])

    error, n = np.full(len(total), np.nan), block.max() + 1
    if n > 1:
        error = np.std([estimate(block != each) for each in range(n)], axis=0) * np.sqrt(n - 1)
    result = xr.Dataset(
        {
            "pmf": ("r", estimate(block >= 0), _ENERGY),
            "pmf_error": ("r", error, _ENERGY),
            "count": ("r", total, PURE),
        },
        {"r": ("r", (edges[1:] + edges[:-1]) / 2, {"units": "Å"})},
    )
    return described(result, "pmf", source=" ".join(map(str, paths)), temperature=temperature)


def integrate_coupling(stores: Sequence[AnyPath]) -> xr.Dataset:
    """Return the free energy along one `Coupling`, by thermodynamic integration.

    Parameters
    ----------
    stores : sequence of path
        The stores of Monte Carlo runs at two or more strengths λ, one for each.

    Returns
    -------
    xarray.Dataset
        `free_energy(strength)` and the mean `derivative(strength)`, ∂F/∂λ, in kcal/mol. Each
        variable has a standard error, `<name>_error`.

    Notes
    -----
    The free energy is the integral of the derivative from the lowest strength on, by the
    trapezoidal rule.

    References
    ----------
    .. [1] J. G. Kirkwood, J. Chem. Phys. 3, 300 (1935).
    """
    paths, rows = _listed(stores), []
    setups = [read_setup(path, with_absent=True) for path in paths]
    couplings = [(setup.monte_carlo or MonteCarlo()).coupling for setup in setups]
    first, temperature = couplings[0], setups[0].settings.get("temperature")
    for path, setup, coupling in zip(paths, setups, couplings, strict=True):
        if coupling is None or first is None:
            raise InputError("this run has no coupling", path)
        alike = same(coupling.replace(strength=first.strength), first) and same(
            setup.model, setups[0].model
        )
        if not alike or setup.settings["temperature"] != temperature:
            raise InputError(
                "its powers, model or temperature are not those of the first run", path
            )
        samples = read_samples(path)
        slopes = samples["coupling_derivative"][0][samples["step"][0] > setup.settings["discard"]]
        if not len(slopes := slopes[~np.isnan(slopes)]):
            raise InputError("no sample is left after the discarded passes", path)
        rows.append((coupling.strength, *block_average(slopes)))
    strength, slope, error = np.array(sorted(rows)).T
    if len(strength) < 2 or not np.diff(strength).all():
        raise InputError("runs at two strengths or more are needed, with one run for each")
    steps = np.tril(np.diff(strength) / 2 * np.ones((len(strength), 1)), -1)
    weights = np.pad(steps, ((0, 0), (0, 1))) + np.pad(steps, ((0, 0), (1, 0)))
    values = {
        "free_energy": weights @ slope,
        "free_energy_error": np.sqrt(weights**2 @ error**2),
        "derivative": slope,
        "derivative_error": error,
    }
    result = xr.Dataset(
        {name: ("strength", column, _ENERGY) for name, column in values.items()},
        {"strength": ("strength", strength, PURE)},
    )
    source = " ".join(map(str, paths))
    return described(result, "integrate_coupling", source=source, temperature=temperature)


def _require_overlap(visited: list[Flags], paths: list[AnyPath]) -> None:
    reached = visited[0]
    for _ in visited:
        reached = np.any([reached, *(bins for bins in visited if (bins & reached).any())], axis=0)
    for path, bins in zip(paths, visited, strict=True):
        if (bins & ~reached).any():
            raise InputError(
                "the distances that it visited do not join up with the first run's", path
            )


def _listed(stores: AnyPath | Sequence[AnyPath]) -> list[AnyPath]:
    if not (paths := [stores] if isinstance(stores, str | PathLike) else list(stores)):
        raise InputError("at least one store is needed")
    return paths
