"""Dynamics in memory, and small liquids to run it on."""

import functools

import numpy as np
import pytest

from colmol.engine.base import units
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.dynamics.simulation import Simulation
from colmol.engine.kernels.hardware import Platform

import samples

KT = units.BOLTZMANN * 298


def simulate(system, model, precision="double", isa=None, threads=1, checkpoint=None, **settings):
    platform = Platform.choose(system.n_atoms, precision, threads, isa)
    return Simulation(system, model, Dynamics(**{"seed": 1} | settings), platform, checkpoint)


def series(simulation, n_samples, every):
    rows = []
    for _ in range(n_samples):
        simulation.advance(every, measure=True)
        rows.append(simulation.sample())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_mean(values, expected, precision):
    """Within four standard errors, which are themselves below `precision`."""
    blocks = np.reshape(values, (20, -1)).mean(axis=1)
    error = blocks.std(ddof=1) / np.sqrt(20)
    assert error < precision
    assert blocks.mean() == pytest.approx(expected, abs=4 * error)


@functools.cache
def liquid(**options):
    setup = samples.water(**options)
    simulation = simulate(setup.system, setup.model, "mixed", dt=0.0005, tau_temperature=0.02)
    simulation.advance(1500)
    return simulation.system, setup.model
