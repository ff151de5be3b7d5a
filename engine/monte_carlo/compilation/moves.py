"""Give each move a kernel for each type of atom that can start it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.kernels.monte_carlo import assembly_moves
from colmol.engine.kernels.monte_carlo import chain_moves as chain_kernels
from colmol.engine.kernels.monte_carlo import moves as kernels
from colmol.engine.kernels.monte_carlo.assemblies import AssemblyTable
from colmol.engine.kernels.monte_carlo.deltas import BondedDelta
from colmol.engine.kernels.monte_carlo.state import Configuration
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.compilation.assemblies import assembly_tables
from colmol.engine.monte_carlo.conditions import Conditions
from colmol.engine.monte_carlo.preparation import atoms_of
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.chains import assemblies_of, node_ties

_CHAIN_MOVES = moves.Pivot | moves.MoveChain | moves.Slither
_SHARED_MOVES = moves.ChangeVolume | moves.TranslateAll
_SLITHER_BINS = 256
_LONGEST_FREE_BOND = 20.0  # Å
_NO_CELL_STEP = 100.0  # Å


@dataclass(frozen=True)
class CompiledMove:
    move: moves.Move
    label: str
    kernel: kernels.Move
    types: Integers
    size: float
    largest_size: float  # 0 if it is not tuned


@dataclass(frozen=True)
class MoveCompiler:
    """`types` numbers the types of atoms from 0; the ghosts of Widom's method have the last."""

    system: System
    model: Model
    conditions: Conditions
    types: Integers
    real: Flags
    full_charge: Floats
    chains: terms.Chains
    chain_labels: Integers
    table: chain_kernels.ChainTable
    scratch: kernels.Scratch
    configuration: Configuration
    rows: BondedDelta | None
    least_scale: float

    def compile(self, move: moves.Move) -> list[CompiledMove]:
        topology, starters = self.system.topology, self.real & atoms_of(move, self.system.topology)
        if move.bead is None and (able := self._able(move)) is not None:
            starters &= np.isin(np.arange(len(starters)), able[0])
            if not starters.any():
                raise move.error(f"the system has no {able[1]}")
        types, first = np.unique(self.types[starters], return_index=True)
        kernel, name, sizes = (
            self._kernel(move, int(types[0])),
            type(move).__name__,
            self._sizes(move),
        )
        if isinstance(move, _SHARED_MOVES):
            return [CompiledMove(move, name, kernel, types, *sizes)]
        beads = topology.name[starters][first]
        return [
            CompiledMove(move, f"{name} {bead}", kernel, types[k : k + 1], *sizes)
            for k, bead in enumerate(beads)
        ]

    def _able(self, move: moves.Move) -> tuple[Integers, str] | None:
        """Return the atoms that can start a move, and what they are, unless all can."""
        if isinstance(move, _CHAIN_MOVES):
            return self.chains.atoms, "chains"
        if isinstance(move, moves.MoveAssembly):
            return assemblies_of(self.model).atoms, "networks, hierarchies or brushes"
        if isinstance(move, moves.MoveNode):
            return node_ties(self.system.topology, self.chains)[:, 0], "nodes that chains end at"
        if isinstance(move, moves.ChangeCharge):
            return self._titration().sites, "titrating sites"
        return None

    @cached_property
    def _assemblies(self) -> AssemblyTable | None:
        if not len(assemblies_of(self.model).atoms):
            return None
        return assembly_tables(self.model, self.system.topology).table

    def _kernel(self, move: moves.Move, first_type: int) -> kernels.Move:
        cell, n_atoms = self.system.cell, self.system.n_atoms
        if isinstance(move, moves.ChangeVolume | moves.Exchange) and not cell.volume:
            raise move.error("it needs a cell")
        match move:
            case moves.Translate():
                starts = self.chains.atoms[np.cumsum(self.chains.length) - self.chains.length]
                held = np.isin(np.arange(n_atoms), starts) if move.fix_chain_start else None
                return kernels.Translate(move, self.scratch, held)
            case moves.TranslateCluster():
                return kernels.TranslateCluster(move, self.scratch)
            case moves.TranslateAll():
                moving = atoms_of(move, self.system.topology) & ~self._fixed()
                share, angle = 1.0 if move.share is None else move.share, move.angle
                return kernels.TranslateAll(
                    moving * share, moving * (0.0 if angle is None else angle)
                )
            case moves.Pivot():
                return chain_kernels.Pivot(move, self.scratch, self.table, self._assemblies)
            case moves.MoveChain():
                return chain_kernels.MoveChain(move, self.scratch, self.table)
            case moves.MoveAssembly():
                if self._assemblies is None:
                    raise move.error("the system has no networks, hierarchies or brushes")
                return assembly_moves.MoveAssembly(move, self.scratch, self._assemblies)
            case moves.MoveNode():
                ties = node_ties(self.system.topology, self.chains)
                return assembly_moves.MoveNode(move, self.table, ties, n_atoms)
            case moves.Slither():
                return chain_kernels.Slither(self.table, *self._growth_tables())
            case moves.ChangeVolume():
                if self._fixed().any():
                    raise move.error("it would move the fixed atoms")
                pressure = self.conditions.pressure / units.ATM_PER_ENERGY_DENSITY
                return kernels.ChangeVolume(pressure, self.least_scale)
            case moves.Exchange():
                return kernels.Exchange(
                    first_type, move.chemical_potential / self.conditions.thermal_energy
                )
            case moves.ChangeCharge():
                return self._charge_kernel()
        raise move.error("there is no kernel for this move")

    def _fixed(self) -> Flags:
        fixed = np.zeros(self.system.n_atoms, bool)
        for part in self.model.parts_of(terms.FixedAtoms):
            fixed[part.atoms] = True
        return fixed

    def _sizes(self, move: moves.Move) -> tuple[float, float]:
        if not isinstance(move, moves.SizedMove):
            return 0.0, 0.0
        cell = self.system.cell
        first, largest = 1.0, float(cell.lengths.max()) or _NO_CELL_STEP
        if isinstance(move, moves.Pivot):
            first, largest = max(90.0, move.least_size), 360.0
        elif isinstance(move, moves.ChangeVolume):
            first, largest = cell.volume / math.sqrt(self.system.n_atoms) / 10, 2 * cell.volume
        elif isinstance(move, moves.TranslateAll):
            first = 1 / math.sqrt(self.system.n_atoms)
        size = first if move.size is None else move.size
        return size, largest if move.tune or move.size is None else 0.0

    def _titration(self) -> terms.Titration:
        if len(parts := self.model.parts_of(terms.Titration)) != 1:
            raise InputError("ChangeCharge needs a model with one Titration")
        return parts[0]

    def _charge_kernel(self) -> kernels.Move:
        titration, charge = self._titration(), self.full_charge
        if self.conditions.ph is None:
            raise InputError("a run with titrating sites needs a pH (--ph, or ph= in Python)")
        if (neutral := charge[titration.sites] == 0).any():
            site = self.system.topology.describe(titration.sites[neutral.argmax()])
            raise titration.error(f"{site} has no charge to lose")
        partner, log_odds = np.full(len(charge), -2), np.zeros(len(charge))
        partner[titration.sites] = titration.partner
        acidity = -np.sign(charge[titration.sites])
        log_odds[titration.sites] = math.log(10) * acidity * (self.conditions.ph - titration.pk)
        return kernels.ChangeCharge(charge, partner, log_odds)

    def _growth_tables(self) -> tuple[Floats, Floats]:
        """Return, by label, the chances of a bond's length and of an angle at a chain's end."""
        starts = np.cumsum(self.chains.length) - self.chains.length
        tables = np.ones((2, self.chain_labels.max(initial=0) + 1, _SLITHER_BINS + 3))
        for label, chain in zip(*np.unique(self.chain_labels, return_index=True), strict=True):
            atoms = self.chains.atoms[starts[chain] :][: min(3, self.chains.length[chain])].tolist()
            r = np.geomspace(1e-3, 1e3, 800)
            weights = self._weights(atoms[:2], r, 0 * r) * r**3
            likely = np.flatnonzero(weights > 1e-14 * weights.max())
            low, high = r[max(likely[0] - 1, 0)], r[min(likely[-1] + 1, len(r) - 1)]
            high = _LONGEST_FREE_BOND if high == r[-1] else high
            middles = np.linspace(0, 1, 2 * _SLITHER_BINS + 1)[1::2]
            r, angle = low + (high - low) * middles, math.pi * middles
            lengths = self._weights(atoms[:2], r, 0 * r) * r**2
            angles = self._weights(atoms, np.full(len(r), r[lengths.argmax()]), angle) * np.sin(
                angle
            )
            for table, chances, start, end in ((0, lengths, low, high), (1, angles, 0, math.pi)):
                running = np.append(0, np.cumsum(chances + 1e-9 * chances.max()))
                tables[table, label] = (
                    start,
                    (end - start) / _SLITHER_BINS,
                    *(running / running[-1]),
                )
        return tables[0], tables[1]

    def _weights(self, atoms: list[int], length: Floats, angle: Floats) -> Floats:
        """Return the Boltzmann factors of the rows of just these atoms, in a bent line."""
        if self.rows is None or len(atoms) < 2:
            return np.ones(len(length))
        position = np.zeros((len(length), 3, 3))
        position[:, 0, 0] = length
        position[:, 2, :2] = length[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        position = np.ascontiguousarray(position[:, : len(atoms)])
        energy = self.rows.energies_within(self.configuration, atoms, position)
        weights: Floats = np.exp((energy.min() - energy) / self.conditions.thermal_energy)
        return weights
