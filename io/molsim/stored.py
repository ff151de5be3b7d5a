"""The configuration of an earlier run, for txstart='zero' and 'continue'."""

import dataclasses
from pathlib import Path

import numpy as np

from colmol.engine.arrays import Integers
from colmol.engine.errors import InputError
from colmol.engine.selection import take_atoms
from colmol.engine.simulation_setup import Setup
from colmol.engine.terms import Chains
from colmol.io.molsim.boundaries import read_shape
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.particles import Particles
from colmol.io.store import is_store, read_setup
from colmol.io.text import AnyPath


def read_earlier(source: InputFile, control: Control, configuration: AnyPath | None) -> Setup:
    """Return the last state of a store, with its atoms in the order of their types."""
    path = Path(source.path).with_suffix(".zarr") if configuration is None else configuration
    if not is_store(path):
        raise source.system.error(
            "txstart",
            f"'{control.start}' needs the store of an earlier run, and {path} is none. MOLSIM's "
            "binary .cnf files cannot be read. Run with txstart='setconf' or 'readfin' first, and "
            "put the store there or give it as the configuration",
        )
    earlier = read_setup(path)
    if (shape := earlier.system.cell.shape) != read_shape(source):
        raise source.system.error("txbc", f"the cell in {path} has another shape: {shape}")
    types = earlier.system.topology.type
    if types.min() < 1:
        raise InputError("this store does not come from a MOLSIM input", path)
    order = np.argsort(types, kind="stable")
    system = take_atoms(earlier.system, order, len(order))
    return Setup(system, take_atoms(earlier.model, order, len(order)))


def as_stored(
    source: InputFile, control: Control, particles: Particles, earlier: Setup
) -> Particles:
    """Return the particles with what chance decided before: their number, and random sequences."""
    counts = np.bincount(earlier.system.topology.type - 1, minlength=len(particles.counts))
    if (
        control.ensemble == "mvt"
        and len(counts) == len(particles.counts)
        and not particles.chain_types
    ):
        particles = dataclasses.replace(particles, counts=counts.astype(np.int32))
    if not np.array_equal(counts, particles.counts):
        cause = f"the earlier run has {counts.tolist()} particles, not {particles.counts.tolist()}"
        raise source.particle.error("nppt", cause)
    if not any(chains.shuffled for chains in particles.chain_types):
        return particles
    (own,), stored = particles.chains(), earlier.model.parts_of(Chains)
    if not stored or not np.array_equal(stored[0].length, own.length):
        raise source.particle.error("txcopolymer", "the earlier run has other chains")
    ends = np.cumsum([chains.members.size for chains in particles.chain_types])
    chain_types = [
        dataclasses.replace(chains, members=atoms.reshape(chains.members.shape))
        if chains.shuffled
        else chains
        for chains, atoms in zip(
            particles.chain_types, np.split(stored[0].atoms, ends[:-1]), strict=True
        )
    ]
    return dataclasses.replace(particles, chain_types=chain_types)


def stored_cross_links(source: InputFile, control: Control, earlier: Setup) -> Integers:
    """Return the bonds that do not run along a chain."""
    group, topology = source.particle, earlier.system.topology
    if not group.flag("lclink") or (
        control.start == "zero" and not group.flag("lreadbondcl", default=True)
    ):
        return topology.bonds[:0]
    # `Particles.topology` puts them last.
    along_chains = sum(len(x.atoms) - len(x.length) for x in earlier.model.parts_of(Chains))
    return topology.bonds[along_chains:]
