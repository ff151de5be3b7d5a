"""Say, in a user's words, what is wrong with a configuration."""

import itertools
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.limits import COARSEST_MESH
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.forces.rigid_bodies import overlapping_bodies
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.forces.force import Status
from colmol.engine.kernels.neighbours.cell_list import first_pair_within, pairs_within
from colmol.engine.system.model import Model, electric_atoms
from colmol.engine.system.system import System
from colmol.engine.terms import (
    Ewald,
    HardShapes,
    HardSpheres,
    RigidBodies,
    SoftPairs,
    VanDerWaals,
    VirtualSites,
)
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.external.walls_and_fields import ExternalPotential

_SAME_PLACE = 0.01  # Å
_FARTHEST = 1e7  # Å
# In kcal/(mol Å): two water oxygens 1 Å apart. No time step survives such a force.
_HOPELESS_FORCE = 1e7

_CAUSES = {
    Status.NOT_FINITE: "the position of {atom} is no longer finite",
    Status.MOVED_TOO_FAR: "{atom} is moving too fast for the time step",
    Status.CONSTRAINT_FAILED: "a constraint on {atom} cannot be met",
    Status.CELL_COLLAPSED: "the cell has collapsed or exploded",
    Status.FRAME_UNDEFINED: "the multipole frame of {atom} is undefined: its axes lie in line",
    Status.NOT_CONVERGED: (
        "the induced dipoles did not converge; the residual is {residual:.2g} D, worst at {atom}"
    ),
    Status.CATASTROPHE: "polarization catastrophe: the induced dipole of {atom} runs away",
    Status.NO_MEMORY: "there is not enough memory for the pair list",
}


def cause_of(
    status: int, evaluator: Evaluator, system: System, position: Floats | None = None
) -> str:
    """Describe a kernel's failure, with the nearest neighbour of the atom that it blames."""
    text = _CAUSES[Status(status)]
    if "{atom}" not in text:
        return text
    text = text.format(
        atom=system.topology.describe(evaluator.culprit), residual=evaluator.residual
    )
    if status == Status.FRAME_UNDEFINED:
        return text
    now = system.replace(cell=system.cell.replace(vectors=evaluator.vectors))
    return text + _neighbour(
        evaluator.culprit, now, evaluator.position if position is None else position
    )


def refuse_coarse_meshes(system: System, model: Model) -> None:
    """Only a start is checked: a run whose cell has grown must still be able to go on."""
    for term in model.terms:
        if isinstance(mesh := getattr(term, "ewald", None), Ewald):
            edges = system.cell.lengths if system.cell.periodic else mesh.isolated_edge or 0
            if (spacing := np.max(edges / mesh.grid)) * mesh.alpha > COARSEST_MESH:
                raise mesh.error(
                    f"grid={mesh.grid.tolist()} is far too coarse: its spacing is {spacing:.3g} Å, "
                    f"and alpha={mesh.alpha:.3g}/Å needs about {0.45 / mesh.alpha:.3g} Å"
                )


def refuse_far_atoms(system: System) -> None:
    if (far := np.abs(system.position).max(axis=1) > _FARTHEST).any():
        atom = system.topology.describe(int(far.argmax()))
        raise InputError(f"{atom} is over {_FARTHEST:g} Å from the origin")


def refuse_bad_start(system: System, model: Model) -> None:
    """Refuse two atoms in one place, an atom that is absurdly far away, and a useless mesh."""
    describe = system.topology.describe
    refuse_far_atoms(system)
    refuse_coarse_meshes(system, model)
    refuse_hard_overlaps(system, model)
    pairs, separations = pairs_within(
        system.position, system.cell.without_walls.vectors, _SAME_PLACE
    )
    real = np.ones(system.n_atoms, bool)
    for part in model.parts_of(VirtualSites):
        real[part.site] = False
    for rigid in model.parts_of(RigidBodies):
        apart = np.diff(rigid.numbers()[pairs], axis=1)[:, 0] != 0
        pairs, separations = pairs[apart], separations[apart]
    overlapping = np.flatnonzero(real[pairs].all(axis=1) & ~_may_overlap(pairs, system, model))
    if len(overlapping):
        first, second = sorted(pairs[overlapping[0]].tolist())
        others = f", and so do {len(overlapping) - 1} more pairs" if len(overlapping) > 1 else ""
        raise InputError(
            f"{describe(first)} and {describe(second)} overlap: "
            f"they are {np.linalg.norm(separations[overlapping[0]]):.4f} Å apart{others}"
        )


def _may_overlap(pairs: Integers, system: System, model: Model) -> Flags:
    """Flag the pairs that a soft core holds, if a ligand atom in them has no electrostatics."""
    soft = SoftPairs | BondedTerm | ExternalPotential
    if model.parts_of(SoftPairs) and all(isinstance(term, soft) for term in model.terms):
        return np.ones(len(pairs), bool)
    cores = [term.soft_core for term in model.parts_of(VanDerWaals)]
    allowed = np.full(len(pairs), any(cores))
    for core in cores if allowed.any() else ():
        if core is None or core.strength == 1:
            return np.zeros(len(pairs), bool)
        inside, electric = core.ligand[pairs], electric_atoms(model, system.n_atoms)[pairs]
        allowed &= (inside & ~electric).any(axis=1) & (core.annihilate | ~inside.all(axis=1))
    return allowed


def refuse_hard_overlaps(system: System, model: Model) -> None:
    """Refuse an atom beyond the walls, and hard spheres that overlap."""
    describe, cell = system.topology.describe, system.cell
    bodies = Bodies.of(system, model) if model.parts_of(RigidBodies) else None
    centres = system.position if bodies is None else bodies.centre[bodies.body]
    if (outside := ~cell.holds(centres)).any():
        raise InputError(f"{describe(int(outside.argmax()))} lies outside the {cell.shape}")
    for outer in model.parts_of(ExternalPotential):
        if (barred := outer.misplaced(system)).any():
            raise InputError(f"{describe(int(barred.argmax()))} lies {outer.forbidden_place}")
    if bodies is not None:
        for pair in overlapping_bodies(Model(parts=model.parts_of(HardSpheres)), bodies, cell):
            first, second = sorted(bodies.leader[pair].tolist())
            raise InputError(
                f"the hard spheres of the bodies of {describe(first)} and {describe(second)} "
                "overlap"
            )
        return
    for spheres in model.parts_of(HardSpheres):
        for first, second, distance in _closer_than_contact(system, spheres):
            contact = spheres.contact[spheres.kind[first], spheres.kind[second]]
            raise InputError(
                f"{describe(first)} and {describe(second)} overlap: they are {distance:.4f} Å "
                f"apart, and their hard spheres touch at {contact:g} Å"
            )


def warn_of_overlapping_shapes(system: System, model: Model) -> None:
    if not (shapes := model.parts_of(HardShapes)):
        return
    bodies = Bodies.of(system, model)
    if len(pairs := overlapping_bodies(Model(parts=shapes), bodies, system.cell)):
        first, second = map(system.topology.describe, sorted(bodies.leader[pairs[0]].tolist()))
        warnings.warn(
            f"{len(pairs)} pairs of hard shapes overlap at the start, such as {first} and "
            f"{second}. They stay until a move parts them, and averages are wrong until then",
            InputWarning,
            stacklevel=2,
        )


def _closer_than_contact(system: System, spheres: HardSpheres) -> Iterator[tuple[int, int, float]]:
    """Search among two kinds at a time, so that a few large spheres make no search long."""
    lattice, kinds = system.cell.without_walls.vectors, np.unique(spheres.kind)
    for pair in itertools.combinations_with_replacement(kinds, 2):
        if not (contact := spheres.contact[pair] * (1 - 1e-12)):
            continue
        atoms = [np.flatnonzero(spheres.kind == kind) for kind in pair]
        some, others = (system.position[own] for own in atoms)
        found = first_pair_within(some, others, lattice, contact, pair[0] == pair[1])
        if found is not None:
            first, second = sorted((int(atoms[0][found[0]]), int(atoms[1][found[1]])))
            yield first, second, found[2]


def refuse_hard_parts(system: System, model: Model, method: str) -> None:
    confined = any(term.confines for term in model.parts_of(ExternalPotential))
    hard = {
        f"the walls of a {system.cell.shape}": system.cell.walled and not confined,
        "hard spheres": any(part.contact.any() for part in model.parts_of(HardSpheres)),
        "hard shapes": any(part.semi_axes.any() for part in model.parts_of(HardShapes)),
    }
    for what in (what for what, present in hard.items() if present):
        raise InputError(f"{what} exert no force, so {method} cannot keep them; use Monte Carlo")
    for outer in (term for term in model.parts_of(ExternalPotential) if term.is_hard):
        raise outer.error(
            f"it is hard and exerts no force, so {method} cannot keep it; use Monte Carlo"
        )


def refuse_wild_forces(system: System, force: Floats, *, for_dynamics: bool = False) -> None:
    size = np.nan_to_num(np.abs(force).max(axis=1), nan=np.inf, posinf=np.inf)
    atom = int(size.argmax())
    if size[atom] >= (_HOPELESS_FORCE if for_dynamics else np.inf):
        raise InputError(
            f"atoms overlap: the force on {system.topology.describe(atom)} is {size[atom]:.3g} "
            f"kcal/(mol Å){_neighbour(atom, system, system.position)}"
            + ("; minimise the system first" if for_dynamics else "")
        )


def refuse_wild_energies(names: Sequence[str], energy: Floats) -> None:
    for name, value in zip(names, energy, strict=False):
        if not np.isfinite(value):
            raise InputError(f"the energy '{name}' is {value}; check its parameters")


def _neighbour(atom: int, system: System, position: Floats) -> str:
    bonds = system.topology.bonds
    with np.errstate(all="ignore"):
        separation = position - position[atom]
        usable = (np.abs(separation) < _FARTHEST).all(axis=1)
    bonded = np.append(bonds[(bonds == atom).any(axis=1)], atom)
    usable[bonds[np.isin(bonds, bonded).any(axis=1)]] = usable[atom] = False
    if not usable.any():
        return ""
    distance = np.linalg.norm(system.cell.minimum_image(separation[usable]), axis=1)
    nearest = system.topology.describe(int(np.flatnonzero(usable)[distance.argmin()]))
    return f"; the nearest atom beyond two bonds is {nearest}, {distance.min():.3f} Å away"
