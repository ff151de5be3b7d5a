"""Say, in a user's words, what is wrong with a configuration."""

import numpy as np

from colmol.engine.arrays import Floats
from colmol.engine.errors import InputError
from colmol.engine.kernels.cell_list import pairs_within
from colmol.engine.kernels.evaluator import Evaluator
from colmol.engine.kernels.force import Status
from colmol.engine.model import Model
from colmol.engine.system import System
from colmol.engine.terms import VirtualSites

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


def refuse_overlaps(system: System, model: Model) -> None:
    """Refuse two atoms in one place, and an atom that is absurdly far away."""
    describe = system.topology.describe
    if (far := np.abs(system.position).max(axis=1) > _FARTHEST).any():
        raise InputError(f"{describe(int(far.argmax()))} is over {_FARTHEST:g} Å from the origin")
    pairs, separations = pairs_within(system.position, system.cell.vectors, _SAME_PLACE)
    real = np.ones(system.n_atoms, bool)
    for part in model.parts_of(VirtualSites):
        real[part.site] = False
    overlapping = np.flatnonzero(real[pairs].all(axis=1))
    if len(overlapping):
        first, second = sorted(pairs[overlapping[0]].tolist())
        others = f", and so do {len(overlapping) - 1} more pairs" if len(overlapping) > 1 else ""
        raise InputError(
            f"{describe(first)} and {describe(second)} overlap: "
            f"they are {np.linalg.norm(separations[overlapping[0]]):.4f} Å apart{others}"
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
