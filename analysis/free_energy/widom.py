"""Excess chemical potentials, by Widom's insertions into stored frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.energetics.pair_energies import PairEnergies
from colmol.analysis.energetics.reevaluation import setup_of, system_in, thermal_energy_of
from colmol.analysis.particles.geometry import cells_of, gathered, require_few_images
from colmol.analysis.particles.items import Items
from colmol.analysis.particles.neighbour_pairs import close_pairs
from colmol.analysis.particles.selection import atoms_meant
from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_REPEATS
from colmol.engine.base.memory_budget import require_bytes
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputError
from colmol.engine.kernels.hardware import Platform
from colmol.engine.monte_carlo.conditions import Conditions
from colmol.engine.monte_carlo.plan import MonteCarlo, Widom
from colmol.engine.monte_carlo.simulation import Sampling
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_LARGEST_EXPONENT = 100
_CHARGING = np.linspace(0, 1, 11)
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 2, 4, 1]) / 30


@with_shared_options
def widom(
    trajectory: Trajectory,
    particles: Sequence[str],
    *,
    insertions: int = 1000,
    temperature: float | None = None,
    charging: bool = False,
    seed: int = 0,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the excess chemical potential of a set of beads or rigid molecules, by insertions.

    The trajectory must be the store of a run.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    particles : sequence of str
        Each names an atom, whose first particle is copied to a random place of its own.
    insertions : int, default 1000
        The number of insertions into each frame.
    temperature : float, optional
        The temperature, in K; by default that of the run.
    charging : bool, default False
        Insert one ion uncharged and then charge it, while the other particles share the opposite
        charge, as Svensson and Woodward do.
    seed : int, default 0
        The seed from which the places follow.
    select : str, optional
        It may leave no atom out, since all of them act.

    Returns
    -------
    xarray.Dataset
        The `excess_chemical_potential` of the whole set, in kT. It is NaN if no insertion had any
        weight. The standard error is `excess_chemical_potential_error`.

    Notes
    -----
    With ΔU the energy of an insertion into a frame of volume V,

        μ_ex / kT = −ln(⟨V exp(−ΔU / kT)⟩ / ⟨V⟩).

    References
    ----------
    .. [1] B. Widom, J. Chem. Phys. 39, 2808 (1963).
    .. [2] B. R. Svensson and C. E. Woodward, Mol. Phys. 64, 247 (1988).

    Examples
    --------
    From the shell::

        colmol widom salt.zarr --particles Na Cl --insertions 5000 -o widom.csv
    """
    scope = Scope.of(trajectory, options)
    require_count("insertions", insertions, 1, MOST_REPEATS)
    require_count("seed", seed, 0)
    setup, thermal_energy = setup_of(scope.frames), thermal_energy_of(scope.frames, temperature)
    names = list(map(str, np.atleast_1d(particles)))
    meant = [atoms_meant(scope.frames, name) for name in names]
    atoms = [int(flags.argmax()) for flags in meant]
    if (
        not atoms
        or not all(flags.any() for flags in meant)
        or not setup.system.cell.volume
        or not scope.atoms.all()
    ):
        raise InputError("insertions need a particle and a cell, and take no `select`")
    if "present" in scope.frames:
        raise InputError(
            "not implemented: insertions into frames that lack atoms; give the run `widom`"
        )
    analysis: Analysis = _Insertion(setup, atoms, insertions, thermal_energy, seed)
    if charging:
        energies = PairEnergies.of(scope)
        coulomb = setup.model.parts_of(terms.BeadCoulomb)
        if len(atoms) > 1 or len(coulomb) != 1 or len(energies.particles) < setup.system.n_atoms:
            raise InputError("`charging` takes one ion, among beads with one Coulomb term")
        require_bytes("the insertions", 40 * len(_CHARGING) * insertions, "make fewer in a frame")
        analysis = _Charging(setup, atoms, insertions, thermal_energy, seed, energies, coulomb[0])
    settings = {"particles": names, "insertions": insertions, "charging": charging, "seed": seed}
    return run_analysis(
        "widom", analysis, scope, settings | {"temperature": thermal_energy / units.BOLTZMANN}
    )


@dataclass(frozen=True)
class _Insertion(Analysis):
    setup: Setup
    atoms: list[int]
    insertions: int
    thermal_energy: float
    seed: int

    reads = (*Items.READS, "box", "image")

    def averages(self) -> list[str]:
        return ["excess_chemical_potential"]

    def reduce(self, frames: Frames) -> BlockResult:
        plan = MonteCarlo(widom=(Widom(atoms=np.array(self.atoms), insertions=self.insertions),))
        platform, rows = Platform.choose(0, "double", 1), []
        # Nothing moves, so nothing has to be held.
        held = terms.RigidWater | terms.DistanceConstraints | terms.VirtualSites
        model = Model(parts=tuple(x for x in self.setup.model.parts if not isinstance(x, held)))
        for spheres in model.parts_of(terms.HardSpheres):
            require_few_images(float(spheres.contact.max()), cells_of(frames))
        for row, number in enumerate(frames["frame"].tolist()):
            system = system_in(self.setup.system, frames, row)
            seed = int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0])
            conditions = Conditions(
                seed=seed, macrostep=1, temperature=self.thermal_energy / units.BOLTZMANN
            )
            sampling = Sampling(system, model, plan, conditions, platform, system.n_atoms)
            sampling.measure()
            rows.append([sampling.take_samples()["insertion_weight"][0], 1.0])
            rows[-1] = [each * system.cell.volume for each in rows[-1]]
        return BlockResult(totals(weight=np.array(rows)))

    def finish(self, sums: Sums) -> Result:
        weight, volume = total(sums, "weight")
        return _result(-np.log(weight / volume) if weight else np.nan)


@dataclass(frozen=True)
class _Charging(_Insertion):
    energies: PairEnergies
    coulomb: terms.BeadCoulomb

    def reduce(self, frames: Frames) -> BlockResult:
        rows = [self._weights(frames, row) for row in range(len(frames["frame"]))]
        return BlockResult(totals(weight=np.array(rows)))

    def finish(self, sums: Sums) -> Result:
        weight, work, volume = total(sums, "weight")
        return _result(
            _SIMPSON @ (work / weight) - np.log(weight[0] / volume[0]) if weight.all() else np.nan
        )

    def _weights(self, frames: Frames, row: int) -> Floats:
        """Return, at each stage of charging: the weight, that times the work, and the volume."""
        system, count = system_in(self.setup.system, frames, row), self.insertions
        generator, cell, n = (
            np.random.default_rng([self.seed, frames["frame"][row]]),
            system.cell,
            system.n_atoms,
        )
        places = (generator.random((count, 3)) - 0.5) @ cell.vectors
        places = places[cell.holds(places)]
        atoms, ion = np.arange(n), self.coulomb.charge[self.atoms[0]]
        own = {name: values[row : row + 1] for name, values in frames.items()}
        charge = self.coulomb.charge * (1 if system.charged is None else system.charged)
        sums = np.zeros((3, len(places)))
        position, identities = gathered(own, atoms), (np.full(len(places), -1), atoms)
        for pairs in close_pairs(places[None], position, cells_of(own), np.inf, identities):
            r, probe = pairs.distance, np.full(len(pairs.first), self.atoms[0])
            soft = self.energies.of_atoms(probe, pairs.second, r, charges=False)
            soft[self.energies.overlap(probe, pairs.second, r)] = np.inf
            inverse = (
                self.coulomb.constant * np.exp(-r / (self.coulomb.screening_length or np.inf)) / r
            )
            for k, each in enumerate((soft, inverse * charge[pairs.second], inverse)):
                sums[k] += np.bincount(pairs.first, each, len(places))
        soft, potential, of_all = sums[:, np.isfinite(sums[0])] / self.thermal_energy
        work = ion * (potential - _CHARGING[:, None] * ion * of_all / n)
        if (exponent := -soft - _CHARGING[:, None] * work).max(initial=0) > _LARGEST_EXPONENT:
            raise InputError(
                "an insertion gains too much energy to be averaged at this temperature"
            )
        weight = np.exp(exponent) * cell.volume
        return np.array(
            [
                weight.sum(axis=1),
                (weight * work).sum(axis=1),
                _CHARGING * 0 + cell.volume * len(places),
            ]
        )


def _result(value: float) -> Result:
    return Result({"excess_chemical_potential": ((), value, {"units": "kT"})})
