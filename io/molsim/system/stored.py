"""The configuration of an earlier run, for txstart='zero' and 'continue'."""

import dataclasses
from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.engine.errors import InputError
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System
from colmol.engine.terms import Chains
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.io.files.locations import AnyPath
from colmol.io.files.naming import unpacked_name
from colmol.io.molsim.methods.control import Control, is_analysis
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.boundaries import read_shape
from colmol.io.molsim.system.particles import Particles
from colmol.io.store import is_store, read_setup


class Earlier(NamedTuple):
    system: System
    chains: tuple[Chains, ...]
    bodies: Bodies


def earlier_store(source: InputFile, configuration: AnyPath | None) -> AnyPath:
    return (
        unpacked_name(source.path).with_suffix(".zarr") if configuration is None else configuration
    )


def read_earlier(source: InputFile, control: Control, configuration: AnyPath | None) -> Earlier:
    """Return the last state of a store, with its particles in the order of their types."""
    path = earlier_store(source, configuration)
    if not is_store(path):
        raise source.system.error(
            "txmode" if is_analysis(source) else "txstart",
            f"'{'analysis' if is_analysis(source) else control.start}' needs the store of an "
            f"earlier run, and {path} is none. MOLSIM's "
            "binary files cannot be read. Run with txstart='setconf' or 'readfin' first, and "
            "put the store there or give it as the configuration",
        )
    earlier = read_setup(path)
    if (shape := earlier.system.cell.shape) != read_shape(source):
        raise source.system.error("txbc", f"the cell in {path} has another shape: {shape}")
    types = earlier.system.topology.type
    if types.min() < 1:
        raise InputError("this store does not come from a MOLSIM input", path)
    bodies = Bodies.of(earlier.system, earlier.model)
    order = np.argsort(types[bodies.leader][bodies.body], kind="stable")
    system, model = (
        take_atoms(earlier.system, order, len(order)),
        take_atoms(earlier.model, order, len(order)),
    )
    return Earlier(system, model.parts_of(Chains), Bodies.of(system, model))


def as_stored(
    source: InputFile, control: Control, particles: Particles, earlier: Earlier
) -> Particles:
    """Return the particles with what chance decided before: their number, and random sequences."""
    kinds, owner = earlier.system.topology.type - 1, particles.atom_types.particle_type
    # A type that this input lacks counts as one more type of particle.
    owner = np.append(owner, len(particles.counts))[np.minimum(kinds, len(owner))]
    counts = np.bincount(owner[earlier.bodies.leader], minlength=len(particles.counts))
    if (
        control.ensemble == "mvt"
        and len(counts) == len(particles.counts)
        and not particles.chain_types
    ):
        particles = dataclasses.replace(particles, counts=counts.astype(np.int32))
    if not np.array_equal(counts, particles.counts):
        cause = f"the earlier run has {counts.tolist()} particles, not {particles.counts.tolist()}"
        raise source.particle.error("nppt", cause)
    if not np.array_equal(kinds, particles.sites.kind):
        raise source.particle.error("naatpt", "the particles of the earlier run have other atoms")
    if not any(chains.shuffled for chains in particles.chain_types):
        return particles
    (own,), stored = particles.chains(), earlier.chains
    if not stored or not np.array_equal(stored[0].length, own.length):
        raise source.particle.error("txcopolymer", "the earlier run has other chains")
    ends = np.cumsum([chains.members.size for chains in particles.chain_types])
    chain_types = [
        dataclasses.replace(chains, members=atoms.reshape(chains.members.shape))
        if chains.shuffled
        else chains
        for chains, atoms in zip(
            particles.chain_types,
            np.split(earlier.bodies.body[stored[0].atoms], ends[:-1]),
            strict=True,
        )
    ]
    return dataclasses.replace(particles, chain_types=chain_types)


def stored_cross_links(source: InputFile, control: Control, earlier: Earlier) -> Integers:
    """Return the bonds that do not run along a chain."""
    group, topology = source.particle, earlier.system.topology
    if not group.flag("lclink") or (
        control.start == "zero" and not group.flag("lreadbondcl", default=True)
    ):
        return topology.bonds[:0]
    # `Particles.topology` puts them last.
    along_chains = sum(len(x.atoms) - len(x.length) for x in earlier.chains)
    return earlier.bodies.body[topology.bonds[along_chains:]]
