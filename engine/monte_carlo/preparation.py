"""From what a user gives to what a sampler takes: moves by default, spare atoms, a weaker model."""

import numpy as np

from colmol.engine import terms
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.limits import MOST_ATOMS
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.errors import InputError, nearest_match, require_choice
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.plan import Coupling, MonteCarlo
from colmol.engine.system.model import Model, Part, source_charges
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System
from colmol.engine.system.topology import Topology
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.body_frames import Bodies, has_orientations, with_copies
from colmol.engine.terms.coarse.chains import assemblies_of, chains_of, node_ties
from colmol.engine.terms.coarse.rigid_bodies import RigidBodies
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

ENSEMBLES = {"nvt": (), "npt": (moves.ChangeVolume,), "muvt": (moves.Exchange,)}
_FEWEST_SPARES = 200
_LARGEST_MISFIT = 2e-3  # Å
_NOT_ALIKE = "its atoms are not all alike; name one type as its `bead`"


def atoms_of(move: moves.Move, topology: Topology) -> Flags:
    """Return the atoms that can start a move."""
    if move.bead is None:
        return np.ones(topology.n_atoms, bool)
    column = topology.name if isinstance(move.bead, str) else topology.type
    if not (flags := np.asarray(column == move.bead)).any():
        known = list(map(str, np.unique(column)))
        advice = nearest_match(str(move.bead), known)
        raise move.error(f"no atom is {move.bead!r} (there are {', '.join(known[:30])}){advice}")
    return flags


def with_moves(
    plan: MonteCarlo, system: System, model: Model, ensemble: str | None, *, by_default: bool
) -> MonteCarlo:
    """Fit the moves, or `by_default` the usual ones, to an ensemble if one is named."""
    chosen = [move for move in plan.moves if move.weight]
    if by_default:
        chosen = _usual_displacements(system, model)
        chosen += [moves.ChangeCharge(weight=0.5)] * bool(model.parts_of(terms.Titration))
    if ensemble is not None:
        require_choice("for Monte Carlo, the ensemble", ensemble, ENSEMBLES)
        others = (kind for name, kinds in ENSEMBLES.items() if name != ensemble for kind in kinds)
        unwanted = tuple(others)
        chosen = [move for move in chosen if not isinstance(move, unwanted)]
        lacking = not any(isinstance(move, ENSEMBLES[ensemble]) for move in chosen)
        if ensemble == "npt" and lacking:
            chosen.append(moves.ChangeVolume(weight=min(0.2, 1 / system.n_atoms)))
        elif ensemble == "muvt" and lacking:
            raise InputError(
                "the ensemble 'muvt' needs an Exchange move, with its chemical potential"
            )
    return plan.replace(moves=tuple(chosen))


def _usual_displacements(system: System, model: Model) -> list[moves.Move]:
    topology, angle = system.topology, 120.0 * has_orientations(system, model)
    chains, assemblies = chains_of(topology, model), assemblies_of(model)
    # The bonds within rigid molecules make no chains.
    rigid = model.parts_of(terms.RigidBodies) and not model.parts_of(terms.Chains)
    if rigid or not len(chains.length):
        return [moves.Translate(angle=angle)]
    starts = chains.atoms[np.cumsum(chains.length) - chains.length]
    fixed = [np.zeros(0, np.int32), *(part.atoms for part in model.parts_of(terms.FixedAtoms))]
    grafted = np.isin(starts, np.concatenate(fixed))
    branched = np.isin(
        starts, assemblies.atoms[np.repeat(assemblies.kind != "network", assemblies.length)]
    )
    ties = node_ties(topology, chains)
    ties = ties[~np.isin(ties[:, 1], starts[branched])]
    chosen: list[moves.Move] = [moves.Translate(angle=angle, fix_chain_start=bool(grafted.all()))]
    # A pass then has a few such moves for each chain, however long that is.
    rare = min(0.2, 2 / float(chains.length.mean()))
    if not (grafted | branched).all():
        chosen.append(moves.MoveChain(weight=rare, angle=30.0))
    if chains.length.max() > 2:
        chosen.append(
            moves.Pivot(weight=rare, end="last" if (grafted | branched).any() else "shorter")
        )
    if len(ties):
        chosen += [
            moves.MoveNode(bead=str(x), weight=rare) for x in np.unique(topology.name[ties[:, 0]])
        ]
    if len(assemblies.length):
        chosen.append(moves.MoveAssembly(weight=1 / float(assemblies.length.mean()), angle=30.0))
    return chosen


def full_charges(topology: Topology, model: Model) -> Floats:
    """Return the charges with every site ionized: those of the model, if it has any."""
    return next(iter(source_charges(model)), topology.charge)


def needs_tuning(plan: MonteCarlo) -> bool:
    sized = (move for move in plan.moves if isinstance(move, moves.SizedMove))
    return any(move.tune or move.size is None for move in sized)


def exchanged_bodies(move: moves.Exchange, system: System, model: Model) -> Integers:
    """Return a row of atoms for each rigid body or free atom that a move can delete."""
    own = np.flatnonzero(atoms_of(move, system.topology)).astype(np.int32)
    if not model.parts_of(RigidBodies):
        return own[:, None]
    bodies = Bodies.of(system, model)
    chosen = np.unique(bodies.body[own])
    if len(sizes := np.unique(np.diff(bodies.first)[chosen])) > 1:
        raise move.error(_NOT_ALIKE)
    rows: Integers = bodies.atoms[bodies.first[chosen, None] + np.arange(sizes[0])]
    return rows


def with_spares(system: System, model: Model, plan: MonteCarlo) -> tuple[System, Model, MonteCarlo]:
    """Add the atoms that exchange moves can insert, after all others."""
    originals, seen = [], set()
    for move in (move for move in plan.moves if isinstance(move, moves.Exchange)):
        own = exchanged_bodies(move, system, model)
        if own[0, 0] in seen:
            raise move.error("two such moves are for the same atoms")
        seen.add(own[0, 0])
        capacity = move.capacity or max(4 * len(own), len(own) + _FEWEST_SPARES)
        most = MOST_ATOMS // own.shape[1]
        if not len(own) <= capacity <= most:
            raise move.error(f"capacity={capacity} must be from {len(own)} to {most}")
        require_room_for_atoms(capacity * own.shape[1])
        _require_free_and_alike(move, own, system.topology, model)
        originals.append(np.full(capacity - len(own), own[0, 0]))
    if not originals:
        return system, model, plan
    roomy, model, taken = with_copies(system, model, np.concatenate(originals))
    return roomy, model, take_atoms(plan, taken, system.n_atoms)


def without_absent(
    system: System, model: Model, plan: MonteCarlo | None, present: Flags
) -> tuple[System, Model, MonteCarlo | None]:
    if not len(atoms := np.flatnonzero(present)):
        raise InputError("no atom is present in this frame")
    n, types = system.n_atoms, system.topology.type
    if plan is not None:
        # The atom that Widom's method copies may be gone, but any of its type will do.
        alike = {kind: atom for atom, kind in zip(atoms, types[atoms], strict=True)}
        probes = [
            probe.replace(atoms=[a if present[a] else alike[types[a]] for a in probe.atoms])
            for probe in plan.widom
            if all(types[a] in alike for a in probe.atoms)
        ]
        plan = take_atoms(plan.replace(widom=probes), atoms, n)
    return take_atoms(system, atoms, n), take_atoms(model, atoms, n), plan


def _require_free_and_alike(
    move: moves.Exchange, atoms: Integers, topology: Topology, model: Model
) -> None:
    tied, by_atom = [topology.bonds.ravel()], [topology.type, topology.name]
    for part in model.parts:
        if isinstance(part, RigidBodies):  # equal bodies may have their own axes
            arms = np.linalg.norm(part.offset[atoms], axis=-1)
            if np.ptp(arms, axis=0).max() > _LARGEST_MISFIT:
                raise move.error(_NOT_ALIKE)
            continue
        for name, layout in part.layout().items():
            if (values := getattr(part, name)) is not None:
                tied += [values.ravel()] * (layout.points_into == "atom")
                by_atom += [values] * (layout.dimensions[0] == "atom")
    if len(culprits := np.intersect1d(atoms, np.concatenate(tied))):
        raise move.error(f"{topology.describe(culprits[0])} is bonded, restrained or titrating")
    if any((column[atoms] != column[atoms[0]]).any() for column in by_atom):
        raise move.error(_NOT_ALIKE)


def coupling_power(part: Part, coupling: Coupling | None) -> float:
    """Return the power of λ that multiplies a term's energy."""
    if coupling is None:
        return 0.0
    if isinstance(part, terms.BeadCoulomb):
        return 2 * coupling.charge
    if isinstance(part, terms.TabulatedPairs):
        return coupling.pair
    if isinstance(part, BondedTerm) and part.name in ("bond", "angle"):
        return float(getattr(coupling, part.name))
    return 0.0


def coupled(model: Model, coupling: Coupling | None) -> Model:
    if coupling is None:
        return model
    parts = []
    for part in model.parts:
        if isinstance(part, ExternalPotential) and part.acts_on_charges and coupling.charge:
            raise coupling.error(f"{type(part).__name__} cannot be weakened")
        factor = coupling.strength ** coupling_power(part, coupling)
        if isinstance(part, terms.HardSpheres):
            part = part.replace(contact=part.contact * coupling.strength**coupling.radius)
        elif isinstance(part, terms.BeadCoulomb):
            part = part.replace(constant=part.constant * factor)
        elif isinstance(part, terms.TabulatedPairs):
            scale = np.append(1, np.full(7, factor))
            part = part.replace(tables=[t.replace(pieces=t.pieces * scale) for t in part.tables])
        elif coupling_power(part, coupling):
            if not hasattr(part, "stiffness"):
                raise coupling.error(f"{type(part).__name__} cannot be weakened")
            part = part.replace(stiffness=part.stiffness * factor)
        parts.append(part)
    return Model(parts=tuple(parts))
