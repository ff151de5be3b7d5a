"""The configuration that an input with txstart='setconf' describes."""

import math
from collections.abc import Callable

import numpy as np

from colmol.engine.arrays import Flags, Floats, Integers
from colmol.engine.beads.lattices import Region, lattice_sites, on_circle, on_line
from colmol.engine.beads.packing import Packing
from colmol.engine.cell import Cell
from colmol.io.molsim.bonded import read_spring
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.particles import ChainType, Particles
from colmol.io.molsim.sites import type_numbers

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
_RANDOM = ("random", "randomfixori", "chainrandom", "chainrandomintori", "coreshell")
_METHODS = ("origin", *_LATTICES, *_CURVES, *_RANDOM)
_AXES = (1, 2, 3)
# Takes particles and a place for each, and flags those that may not be there.
Forbids = Callable[[Integers, Floats], Flags]


class Placement:
    """Puts particles into `cell`. Regions and lattices refer to `box`, the cell of the input."""

    def __init__(
        self, source: InputFile, control: Control, particles: Particles, box: Cell, cell: Cell
    ) -> None:
        self._source, self._control, self._particles = source, control, particles
        self._box, self._cell = box, cell
        self._group, self._length = source.group("nmlSetConfiguration"), control.scales.length

    def positions(self, contact: Floats, forbids: Forbids | None) -> Floats:
        """Fixed places come first, so that random ones can keep clear of them."""
        position = np.full((len(self._particles.kind), 3), np.nan)
        taken, at_random = np.zeros(len(position), bool), {}
        for number in type_numbers(self._source):
            own = self._particles.of_type(number)
            if not len(own := own[~taken[own]]):
                continue
            method = self._group.choice("txsetconf", number, among=_METHODS)
            with self._group.blaming("txsetconf", number):
                chains = self._chains_with(number) if method in (*_CURVES, *_RANDOM) else []
                chains = [x for x in chains if not taken[x.members].all()]
                for each in chains:
                    if taken[each.members].any():
                        raise self._error(number, f"some beads of '{each.label}' have other places")
                    taken[each.members] = True
                if method in _RANDOM:
                    at_random[number] = (method, chains, own[~taken[own]])
                elif method in _CURVES:
                    if len(chains) != 1 or len(chains[0].members) != 1 or not taken[own].all():
                        raise self._error(number, f"'{method}' places exactly one chain")
                    beads = chains[0].members[0]
                    position[beads] = _CURVES[method](len(beads), self._bond_length(chains[0]))
                else:
                    position[own] = self._on_lattice(method, number, len(own))
            taken[own] = True
        if not at_random:
            return position
        packing = Packing(
            self._cell, self._radii(contact)[self._particles.kind], self._control.seed
        )
        fixed = np.flatnonzero(~np.isnan(position[:, 0]))
        with self._group.blaming("txsetconf"):
            packing.put(fixed, position[fixed])
        for number, (method, chains, free) in at_random.items():
            region = self._region(number)
            with self._group.blaming("txsetconf", number, advice=" (see nppt and radat)"):
                for each in chains:
                    packing.grow(
                        each.members, self._bond_length(each), self._least_angle(each), region
                    )
                packing.scatter(free, region, self._shell() if method == "coreshell" else None)
        return packing.position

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

    def _chains_with(self, number: int) -> list[ChainType]:
        kind = self._particles.kind
        return [x for x in self._particles.chain_types if number - 1 in kind[x.members[0]]]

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

    def _radii(self, contact: Floats) -> Floats:
        """Return `radatset`, raised so far that the start has no overlap."""
        radius = self._particles.radius
        needed = radius + (contact - np.add.outer(radius, radius)).max(axis=1) / 2
        asked = [
            self._group.real("radatset", number, default=0.0, lowest=0) * self._length
            for number in type_numbers(self._source)
        ]
        radii: Floats = np.maximum(needed, asked)
        return radii

    def _error(self, number: int, cause: str) -> Exception:
        return self._group.error("txsetconf", cause, number)
