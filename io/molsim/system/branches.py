"""The hierarchical polymers and the spherical brushes of an input."""

from typing import NamedTuple

import numpy as np

from colmol.engine.base.arrays import Integers
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system.networks import require_cross_links, start_methods
from colmol.io.molsim.system.particles import ChainType, Particles

SPHERICAL_BRUSHES = ("sphbrushlattice", "sphbrushrandom")
_MOST_GENERATIONS = 199


class Branches(NamedTuple):
    """One generation: `members` by structure, chain and bead, and the `anchors` of its chains."""

    chains: ChainType
    members: Integers
    anchors: Integers | None


def read_generations(source: InputFile, particles: Particles) -> list[Branches]:
    """Return none if the input has no hierarchical polymer."""
    group = source.particle
    asked = group.flag("lhierarchical") or group.flag("lmultigraft")
    if not asked and not (group.flag("lclink") and group.integer("ngen", default=-1) >= 0):
        return []
    last = group.integer("ngen", default=1, lowest=0, highest=_MOST_GENERATIONS)
    if not (last or asked or group.given("ictgen")):
        return []
    require_cross_links(source, "a hierarchical polymer")
    by_number = {chains.number: chains for chains in particles.chain_types}
    generations: list[Branches] = []
    for generation in range(last + 1):
        number = group.integer("ictgen", generation, default=None if generation else 1)
        if number not in by_number:
            taken = any(x.chains.number == number for x in generations)
            cause = "belong to an earlier generation" if taken else "do not exist"
            raise group.error("ictgen", f"the chains of type {number} {cause}", generation)
        chains = by_number.pop(number)
        if not generation:
            generations.append(Branches(chains, chains.members[:, None], None))
            continue
        stems = generations[-1]
        beads = _branch_points(source, generation - 1, stems.chains, chains)
        anchors = stems.members[..., beads].reshape(len(stems.members), -1)
        generations.append(Branches(chains, chains.members.reshape(*anchors.shape, -1), anchors))
    return generations


def _branch_points(
    source: InputFile, generation: int, stems: ChainType, branches: ChainType
) -> Integers:
    group, (n_stems, length) = source.particle, stems.members.shape
    count = group.integer("nbranch", generation, lowest=1)
    if count * n_stems != len(branches.members):
        cause = (
            f"{n_stems} chains of generation {generation} with nbranch({generation}) = {count} "
            f"need {count * n_stems} chains of this type, not {len(branches.members)}"
        )
        raise group.error("ncct", cause, branches.number)
    first = group.integer("ibranchpbeg", generation, lowest=1, highest=length)
    step = group.integer("ibranchpinc", generation, default=1, lowest=-(2**31), highest=2**31)
    number = np.arange(count)
    # A negative step gives runs of so many grafted beads, with a bare one between them.
    beads = first - 1 + (number * step if step >= 0 else number + number // -step)
    if beads[-1] >= length:
        cause = f"branch {count} would sit on bead {beads[-1] + 1} of a chain of {length}"
        raise group.error("ibranchpinc", cause, generation)
    return beads.astype(np.int32)


def members_of(generations: list[Branches]) -> Integers:
    """Return a row of particles for each structure."""
    return np.hstack([each.members.reshape(len(each.members), -1) for each in generations])


def grafted_types(source: InputFile, particles: Particles) -> list[ChainType]:
    """Return the chains that `txsetconf` puts on spheres."""
    methods = start_methods(source, particles)
    return [
        chains
        for chains in particles.chain_types
        if methods[particles.kind[chains.members[0]].min() + 1] in SPHERICAL_BRUSHES
    ]


def on_cores(source: InputFile, particles: Particles, chains: ChainType) -> Integers:
    """Deal chains out in order to the particles of type 1; return them by core, chain and bead."""
    group, n_cores = source.particle, int(particles.counts[0])
    if not n_cores or any(0 in particles.kind[x.members[0]] for x in particles.chain_types):
        cause = "the cores of spherical brushes are the particles of type 1, which must be free"
        raise group.error("nppt", cause, 1)
    if len(chains.members) % n_cores:
        cause = f"{len(chains.members)} chains cannot be shared equally by {n_cores} cores (type 1)"
        raise group.error("ncct", cause, chains.number)
    return chains.members.reshape(n_cores, -1, chains.members.shape[1])
