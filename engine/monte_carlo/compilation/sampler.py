"""Put a model and a plan together as a compiled sampler."""

import math
from dataclasses import dataclass

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats, Integers, Strings
from colmol.engine.errors import InputError
from colmol.engine.forces.beads import refuse_images_across_walls
from colmol.engine.forces.compilation import fixed_atoms
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.monte_carlo.chain_moves import ChainTable
from colmol.engine.kernels.monte_carlo.deltas import DistanceBias
from colmol.engine.kernels.monte_carlo.moves import Move, Scratch
from colmol.engine.kernels.monte_carlo.sampler import Sampler
from colmol.engine.kernels.monte_carlo.state import Configuration, DeltaEnergy
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.compilation.as_beads import as_beads
from colmol.engine.monte_carlo.compilation.assemblies import AssemblyTables, assembly_tables
from colmol.engine.monte_carlo.compilation.body_deltas import BodyView, without_meshes
from colmol.engine.monte_carlo.compilation.deltas import Deltas, compile_deltas
from colmol.engine.monte_carlo.compilation.moves import CompiledMove, MoveCompiler
from colmol.engine.monte_carlo.conditions import Conditions
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.preparation import coupled, full_charges
from colmol.engine.system.model import Model, Part
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.body_frames import Bodies, has_orientations, with_copies
from colmol.engine.terms.coarse.chains import chains_of

BIAS = "bias"
_MOST_CELLS_IN_REACH = 3
_DIPOLE_TOLERANCE: dict[type, float] = {terms.Polarization: 1e-8, terms.BodyElectrostatics: 1e-5}
_ATOMS_IN_REGION, _FEWEST_REGIONS = 2000, 10


@dataclass(frozen=True)
class SamplerTables:
    deltas: list[DeltaEnergy]
    moves: list[Move]
    chains: ChainTable
    assemblies: AssemblyTables
    n_slots: int
    n_drawn: int  # an attempt draws among so many first atoms
    n_attempts: int
    in_turn: bool
    region_edge: float  # 0 for none; see `kernels/monte_carlo/schedule.pyx`
    local: Flags  # by move: it can be kept within a region
    seed: int
    tuned_steps: int
    pressure_every: int
    pair: list[int]  # whose distance is sampled
    size: Floats
    largest_size: Floats
    chances: Floats
    probes: Integers
    exchanged: Flags
    fixed: Flags
    sites: Integers


@dataclass(frozen=True)
class CompiledSampler:
    """The configuration has the system's atoms, and after them the ghosts of Widom's method.

    If there are `bodies`, it has these in place of atoms. `full_charge` is by atom in any case.
    """

    sampler: Sampler
    configuration: Configuration
    energies: Deltas
    moves: list[CompiledMove]
    bias: DistanceBias | None
    sampled_model: Model  # as another evaluator must have it, to find the same energy
    full_charge: Floats
    chain_labels: Strings
    chain_counts: Floats  # by label: chains, chains again, and bonds
    assemblies: AssemblyTables
    n_sites: int
    hard_contacts: Floats
    least_scale: float
    bodies: Bodies | None


def compile_sampler(
    system: System,
    model: Model,
    plan: MonteCarlo,
    conditions: Conditions,
    platform: Platform,
    *,
    n_drawn: int,
    bonds_cross_cell: bool,
) -> CompiledSampler:
    refuse_images_across_walls(system, model)
    n_real, cell = system.n_atoms, system.cell
    model = _converged(without_meshes(model, cell))
    local, tails, longest_cutoff = as_beads(model, cell)
    local = coupled(local, plan.coupling)
    sampled_model = local if plan.coupling else model
    if plan.widom:
        if not cell.volume:
            raise plan.widom[0].error("it needs a cell")
        system, local, taken = with_copies(
            system, local, np.concatenate([probe.atoms for probe in plan.widom])
        )
        plan = take_atoms(plan, taken, n_real)
    # The kernels' charges must be those of their own term, even beside another.
    beads, has_states = local.parts_of(terms.BeadCoulomb), system.charged is not None
    site_charge = full_charges(system.topology, Model(parts=beads) if beads else local)
    bodies, full_charge = None, site_charge
    if has_orientations(system, local):
        view = BodyView(system, local, bodies := Bodies.of(system, local), n_real)
        energies = view.compile_deltas(tails, site_charge, conditions.thermal_energy, platform)
        system, local, plan = view.moved_system(), view.moved_model(), view.moved_plan(plan)
        n_real, n_drawn = (int(bodies.body[:n].max()) + 1 for n in (n_real, n_drawn))
        full_charge = site_charge[bodies.leader]
    else:
        energies = compile_deltas(system, local, tails, platform)
    topology, real = system.topology, np.arange(system.n_atoms) < n_real
    names = np.unique(topology.name, return_inverse=True)[1]
    label = np.where(real, topology.type.astype(np.int64) * (names.max() + 1) + names, 2**62)
    types = np.unique(label, return_inverse=True)[1].astype(np.int32)
    configuration = Configuration(
        types, cell, bonds_cross_cell, conditions.thermal_energy, bodies is not None
    )
    _refuse_what_needs_local_terms(plan, energies, has_states)
    bias = None
    if plan.umbrella is not None:
        bias = DistanceBias(energies.new_slot(BIAS, None), plan.umbrella)
        energies.deltas.append(bias)

    chains = chains_of(topology, local)
    labels, first, by_name = np.unique(chains.label, return_index=True, return_inverse=True)
    chain_label = np.argsort(np.argsort(first))[by_name].astype(np.int32)
    table = ChainTable(chains.atoms, chains.length, chain_label, system.n_atoms)
    least_scale = _least_scale(system, energies.reach, longest_cutoff)
    compiler = MoveCompiler(
        system, local, conditions, types, real, full_charge, chains, chain_label, table,
        Scratch(energies.cell_grid, system.n_atoms), configuration, energies.rows, least_scale,
    )  # fmt: skip
    compiled = [each for move in plan.moves for each in compiler.compile(move)]
    exchanged = np.zeros(types.max() + 1, bool)
    weights = np.zeros((len(exchanged), max(len(compiled), 1)))
    for number, each in enumerate(compiled):
        weights[each.types, number] = each.move.weight
        exchanged[each.types] |= isinstance(each.move, moves.Exchange)
    if plan.umbrella is not None and exchanged[types[plan.umbrella.atoms]].any():
        raise plan.umbrella.error("its atoms could be deleted")
    running = np.cumsum(weights, axis=1)
    members = np.cumsum([n_real, *(len(probe.atoms) for probe in plan.widom)])
    probes = [
        (at, len(p.atoms), p.insertions, p.every)
        for at, p in zip(members, plan.widom, strict=False)
    ]
    sites = np.concatenate(
        [np.zeros(0, np.int32), *(p.sites for p in local.parts_of(terms.Titration))]
    )
    all_at_once = bool(plan.moves) and all(isinstance(m, moves.TranslateAll) for m in plan.moves)
    if all_at_once:
        running[:] = np.cumsum([each.move.weight for each in compiled])
    tables = SamplerTables(
        deltas=energies.deltas,
        moves=[each.kernel for each in compiled],
        chains=table,
        assemblies=assembly_tables(local, topology),
        n_slots=max(len(energies.slots), 1),
        n_drawn=n_drawn,
        n_attempts=1 if all_at_once else n_drawn,
        in_turn=plan.in_turn,
        region_edge=0.0 if plan.in_turn or exchanged.any() else _region_edge(n_drawn, cell.volume),
        local=np.array([_is_local(each.move) for each in compiled], bool),
        seed=conditions.seed,
        tuned_steps=conditions.tuned_steps,
        pressure_every=conditions.pressure_every if cell.volume or plan.coupling else 0,
        pair=[-1, -1] if plan.umbrella is None else plan.umbrella.atoms.tolist(),
        size=np.array([each.size for each in compiled]),
        largest_size=np.array([each.largest_size for each in compiled]),
        chances=running / np.where(running[:, -1:] > 0, running[:, -1:], 1),
        probes=np.array(probes, np.int32).reshape(-1, 4),
        exchanged=exchanged,
        fixed=np.isin(np.arange(system.n_atoms), fixed_atoms(local)),
        sites=sites,
    )
    counts = [np.bincount(chain_label, each) for each in (None, None, chains.length - 1)]
    return CompiledSampler(
        Sampler(configuration, tables), configuration, energies, compiled, bias, sampled_model,
        site_charge, labels[np.argsort(first)], np.column_stack(counts).astype(float),
        tables.assemblies, len(sites), energies.hard_contacts, least_scale, bodies,
    )  # fmt: skip


def _converged(model: Model) -> Model:
    """Solve induced dipoles so well that the energy does not depend on the moves before."""

    def tightened(part: Part) -> Part:
        if isinstance(part, terms.Polarization | terms.BodyElectrostatics):
            return part.replace(tolerance=min(part.tolerance, _DIPOLE_TOLERANCE[type(part)]))
        return part

    return Model(parts=tuple(map(tightened, model.parts)))


def _region_edge(n_atoms: int, volume: float) -> float:
    n_regions = n_atoms / _ATOMS_IN_REGION
    return math.cbrt(volume / n_regions) if n_regions >= _FEWEST_REGIONS else 0.0


def _is_local(move: moves.Move) -> bool:
    if isinstance(move, moves.Translate):
        return not move.recentre
    return isinstance(move, moves.ChangeCharge)


def _refuse_what_needs_local_terms(plan: MonteCarlo, energies: Deltas, has_states: bool) -> None:
    askers = [move for move in plan.moves if isinstance(move, moves.Exchange)]
    for asker in (*askers, *plan.widom, *[plan.coupling] * (plan.coupling is not None)):
        for term in energies.whole:
            assert asker is not None
            raise asker.error(f"it does not work with the term {type(term).__name__} of this model")
    if has_states or any(isinstance(move, moves.ChangeCharge) for move in plan.moves):
        for term in (term for term in energies.whole if not isinstance(term, terms.VanDerWaals)):
            raise InputError(f"titration does not work with the term {type(term).__name__}")


def _least_scale(system: System, reach: float, longest_cutoff: float) -> float:
    """Return how far the cell can shrink before a pair would meet in a way that is not counted."""
    cell = system.cell
    if cell.shape != "triclinic":
        return longest_cutoff / cell.half_width
    limit = min(cell.half_width, _MOST_CELLS_IN_REACH * cell.width)
    if reach >= limit:
        shown = math.floor(limit * 100) / 100
        raise InputError(f"in this triclinic cell, Monte Carlo needs a cutoff below {shown:g} Å")
    return float(reach / limit)
