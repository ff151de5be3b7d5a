"""The configuration that an input with txstart='setconf' describes."""

import contextlib
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.builders.beads import grafting
from colmol.engine.builders.beads.lattices import Region, lattice_sites, on_circle, on_line
from colmol.engine.builders.beads.networks import scatter_networks
from colmol.engine.builders.beads.packing import Forbids, Packing
from colmol.engine.errors import InputError
from colmol.engine.system.cell import Cell
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.system import branches
from colmol.io.molsim.system.networks import built_networks, start_methods
from colmol.io.molsim.system.particles import ChainType, Particles
from colmol.io.molsim.system.sites import type_numbers
from colmol.io.molsim.terms.bonded import read_spring

# The molecular crystals differ from these in orientations alone; but see `_on_lattice`.
_LATTICES = {
    "pclattice": "pc",
    "bcclattice": "bcc",
    "fcclattice": "fcc",
    "diamondlattice": "diamond",
    "h2olattice": "bcc",
    "n2lattice": "fcc",
    "benzenelattice": "fcc",
    "sm2lattice": "fcc",
}
_CURVES = {"chainline": on_line, "chaincircle": on_circle}
_REGROWTHS = 50
_RANDOM = ("random", "randomfixori", "chainrandom", "chainrandomintori", "coreshell")
_BRUSHES = ("planbrushrandom", *branches.SPHERICAL_BRUSHES)
_HIERARCHIES = ("hierarchicallattice", "hierarchicalrandom")
_NETWORKS = ("network", "periodicnetwork")
_METHODS = ("origin", *_LATTICES, *_CURVES, *_RANDOM, *_BRUSHES, *_HIERARCHIES, *_NETWORKS)
_AXES = (1, 2, 3)
# The stages of random placement. What is rigid or tied to a surface needs the most room.
_CORES, _NETWORK, _GRAFTS, _GRAFTED_CHAINS, _REST = range(5)


class Placement:
    """Puts particles into `cell`. Regions and lattices refer to `box`, the cell of the input."""

    def __init__(
        self, source: InputFile, control: Control, particles: Particles, box: Cell, cell: Cell
    ) -> None:
        self._source, self._control, self._particles = source, control, particles
        self._box, self._cell = box, cell
        self._group, self._length = source.group("nmlSetConfiguration"), control.scales.length
        self._position = np.full((len(particles.kind), 3), np.nan)
        self._taken = np.zeros(len(particles.kind), bool)
        # These particles keep given distances, which `radatset` must not forbid.
        self._tight = np.zeros(len(particles.kind), bool)
        self._jobs: list[tuple[int, int, Callable[[Packing], None]]] = []

    def positions(self, contact: Floats, forbids: Forbids | None) -> Floats:
        """Fixed places come first, so that random ones can keep clear of them."""
        self._plan_networks()
        self._plan_hierarchies()
        for number in type_numbers(self._source):
            own = self._particles.of_type(number)
            if len(own := own[~self._taken[own]]):
                with self._group.blaming("txsetconf", number):
                    self._plan_type(number, own)
                self._taken[own] = True
        if not self._jobs:
            return self._position
        kind, (needed, asked) = self._particles.kind, self._radii(contact)
        if any(stage == _CORES for stage, _, _ in self._jobs):
            self._space_cores(asked, forbids)
        packing = self._packing(np.where(self._tight, needed[kind], asked[kind]), forbids)
        for _, number, job in sorted(self._jobs, key=lambda job: job[:2]):
            with self._group.blaming("txsetconf", number, advice=" (see nppt and radat)"):
                job(packing)
        return packing.position

    def _packing(self, radius: Floats, forbids: Forbids | None) -> Packing:
        packing = Packing(self._cell, radius, self._control.seed, forbids, self._particles.kind)
        fixed = np.flatnonzero(~np.isnan(self._position[:, 0]))
        with self._group.blaming("txsetconf"):
            packing.put(fixed, self._position[fixed])
        return packing

    def _plan_type(self, number: int, own: Integers) -> None:
        starts = self._source.user.starts
        method = self._group.choice("txsetconf", number, among=(*_METHODS, *starts))
        if method in starts:
            self._position[own] = self._by_user(method, number, len(own))
        elif method in (*_NETWORKS, *_HIERARCHIES):
            what = (
                "network" if method in _NETWORKS else "hierarchical polymer (see lclink and ngen)"
            )
            raise InputError(f"{len(own)} particles of this type belong to no {what}")
        elif method in _RANDOM:
            chains = self._take_chains(number)
            job = partial(self._scatter, number, method, chains, own[~self._taken[own]])
            cores = number == 1 and branches.grafted_types(self._source, self._particles)
            self._jobs.append((_CORES if cores else _REST, number, job))
        elif method in _BRUSHES:
            for each in self._take_chains(number):
                self._plan_brush(number, method, each)
            if not self._taken[own].all():
                raise InputError(f"'{method}' places chains, and this type has free particles")
        elif method in _CURVES:
            chains = self._take_chains(number)
            if len(chains) != 1 or len(chains[0].members) != 1 or not self._taken[own].all():
                raise InputError(f"'{method}' places exactly one chain")
            beads = chains[0].members[0]
            self._position[beads] = _CURVES[method](len(beads), self._bond_length(chains[0]))
        else:
            self._position[own] = self._on_lattice(method, number, len(own))

    def _scatter(
        self, number: int, method: str, chains: list[ChainType], free: Integers, packing: Packing
    ) -> None:
        region = self._region(number)
        low, high = np.array(region, float)
        for each in chains:
            shape, rows = (self._bond_length(each), self._least_angle(each), region), each.members
            packing.grow(rows, *shape)
            # Between walls, the region is what keeps beads out of a steep wall potential.
            for _ in range(_REGROWTHS if self._cell.walled else 0):
                places = packing.position[rows]
                beyond = ((places < low) | (places > high)) & ~self._cell.periodic_axes
                if not len(rows := rows[beyond.any(axis=(1, 2))]):
                    break
                packing.take_back(rows)
                packing.grow(rows, *shape)
        free = free[~packing.has_place(free)]
        packing.scatter(free, region, self._shell() if method == "coreshell" else None)

    def _by_user(self, name: str, number: int, count: int) -> Floats:
        generator = np.random.default_rng([self._control.seed, number])
        given = self._source.user.starts[name](count, self._cell, generator)
        try:
            places = np.asarray(given, float)
        except (TypeError, ValueError):
            places = np.zeros(0)
        if places.shape != (count, 3) or not np.isfinite(places).all():
            raise InputError(f"the function '{name}' must return {count} rows of finite x, y and z")
        return places

    def _plan_networks(self) -> None:
        for each in built_networks(self._source, self._control, self._particles, self._cell):
            members, places, number = each.members, each.diamond.places, each.node_type
            self._taken[members] = self._tight[members] = True
            if each.at_random:
                job = partial(
                    scatter_networks, rows=members, places=places, region=self._region(number)
                )
                self._jobs.append((_NETWORK, number, job))
            else:
                self._position[members] = places

    def _plan_hierarchies(self) -> None:
        if not (generations := branches.read_generations(self._source, self._particles)):
            return
        members, kind = branches.members_of(generations), self._particles.kind
        every = start_methods(self._source, self._particles)
        methods = {every[number + 1] for number in np.unique(kind[members[0]]).tolist()}
        if not methods & {*_HIERARCHIES} and not methods <= {*_RANDOM}:
            return
        self._taken[members], number = True, int(kind[members[0]].min()) + 1
        root_type = int(kind[members[0, 0]]) + 1
        if "hierarchicallattice" in methods:
            self._position[members[:, 0]] = self._on_lattice("pclattice", root_type, len(members))
        link = read_spring(self._source, self._control.scales, "clink").rest or self._length
        grown = [
            grafting.Generation(rows, anchors, self._bond_length(x), self._least_angle(x), link)
            for x, rows, anchors in generations
        ]
        job = partial(grafting.grow_hierarchies, generations=grown, region=self._region(root_type))
        self._jobs.append((_REST, number, job))

    def _plan_brush(self, number: int, method: str, chains: ChainType) -> None:
        rows, cores = chains.members, None
        if method == "planbrushrandom":
            graft = partial(grafting.graft_on_plane, chains=rows, region=self._region(number))
        else:
            dealt = branches.on_cores(self._source, self._particles, chains)
            cores, regular = self._particles.of_type(1), method == "sphbrushlattice"
            self._tight[cores] = self._tight[rows[:, 0]] = True
            graft = partial(grafting.graft_on_spheres, chains=dealt, cores=cores, regular=regular)

        def lead_away(packing: Packing) -> None:
            ways = np.array([0.0, 0.0, 1.0])
            if cores is not None:
                centres = np.repeat(packing.position[cores], len(rows) // len(cores), axis=0)
                ways = packing.position[rows[:, 0]] - centres
            bond, least_angle = self._bond_length(chains), self._least_angle(chains)
            grafting.raise_chains(packing, rows, ways, bond, least_angle)

        self._jobs += [(_GRAFTS, number, graft), (_GRAFTED_CHAINS, number, lead_away)]

    def _space_cores(self, radius: Floats, forbids: Forbids | None) -> None:
        """Keep random cores so far apart that their grafts fit between them, if there is room."""
        kind, cores = self._particles.kind, self._particles.of_type(1)
        grafted = branches.grafted_types(self._source, self._particles)
        wider = radius[kind]
        wider[cores] += 2 * max(wider[chains.members[:, 0]].max() for chains in grafted)
        with contextlib.suppress(InputError):
            packing = self._packing(wider, forbids)
            next(job for stage, _, job in self._jobs if stage == _CORES)(packing)
            self._position[cores] = packing.position[cores]

    def _on_lattice(self, method: str, number: int, count: int) -> Floats:
        group = self._group
        if method == "origin":
            if count > 1:
                raise self._error(number, f"'origin' places one particle, but nppt is {count}")
            return np.zeros((1, 3))
        if method == "sm2lattice":
            group.warn("txsetconf", "the sites of 'sm2lattice' are not known; fcc is taken", number)
        divisions = [group.integer("nucell", axis, number, lowest=1) for axis in _AXES]
        if math.prod(divisions) > 10 * count + 1_000_000:
            cause = f"{math.prod(divisions)} unit cells are far too many for {count} particles"
            raise group.error("nucell", cause, 1, number)
        shift = [group.real("roshift", axis, number, default=0.0) for axis in _AXES]
        region = self._region(number)
        with group.blaming("nucell", 1, number, advice=" (nppt)"):
            return lattice_sites(self._cell, _LATTICES[method], count, divisions, region, shift)

    def _take_chains(self, number: int) -> list[ChainType]:
        """Return the chains with beads of this type that have no other way to be placed yet."""
        kind, taken = self._particles.kind, self._taken
        chains = [x for x in self._particles.chain_types if number - 1 in kind[x.members[0]]]
        chains = [x for x in chains if not taken[x.members].all()]
        for each in chains:
            if taken[each.members].any():
                raise self._error(number, f"some beads of '{each.label}' have other places")
            taken[each.members] = True
        return chains

    def _region(self, number: int) -> Region:
        halves = self._box.lengths / 2 / self._length
        low, high = (
            np.array(
                [self._group.real(name, x, number, default=sign * halves[x - 1]) for x in _AXES]
            )
            for name, sign in (("rclow", -1), ("rcupp", 1))
        )
        if (low > high).any():
            raise self._group.error(
                "rclow", "it lies above rcupp", int((low > high).argmax()) + 1, number
            )
        return low * self._length, high * self._length

    def _shell(self) -> tuple[float, float]:
        inner = self._group.real("radlimit", 1, lowest=0)
        return inner * self._length, self._group.real("radlimit", 2, lowest=inner) * self._length

    def _bond_length(self, chains: ChainType) -> float:
        rest = read_spring(self._source, self._control.scales, "bond", chains.number).rest
        # A chain of Gaussian springs must not start in one point.
        return (rest or self._length) * self._group.positive("bondscl", chains.number, default=1.0)

    def _least_angle(self, chains: ChainType) -> float:
        unit = self._control.scales.degrees
        straight = 180 * (1 + 1e-6) / unit
        given = self._group.real("anglemin", chains.number, default=0.0, lowest=0, highest=straight)
        return min(given * unit, 180)

    def _radii(self, contact: Floats) -> tuple[Floats, Floats]:
        """Return by type the radii that leave no overlap, and those raised to `radatset`."""
        radius = self._particles.radius
        needed = radius + (contact - np.add.outer(radius, radius)).max(axis=1) / 2
        asked = [
            self._group.real("radatset", number, default=0.0, lowest=0) * self._length
            for number in type_numbers(self._source)
        ]
        return needed, np.maximum(needed, asked)

    def _error(self, number: int, cause: str) -> Exception:
        return self._group.error("txsetconf", cause, number)
