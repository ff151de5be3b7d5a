"""Lay out the terms between rigid bodies for `kernels/vector/rigid/body_physics.pyx`."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.errors import InputError
from colmol.engine.forces.electrostatics.kspace import KSpaceTables, kspace_tables
from colmol.engine.forces.electrostatics.pme import PmeTables, pme_tables
from colmol.engine.forces.radial import MARGIN, NO_CUTOFF, Radial, RadialTables, distinct_rows
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.neighbours.cell_list import pairs_within
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model, Part
from colmol.engine.terms import BeadCoulomb, Ewald, HardSpheres
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.rigid_bodies import (
    BodyElectrostatics,
    BodyPairs,
    BodyTerm,
    HardShapes,
)

SomePart = TypeVar("SomePart", bound=Part)
_LEAST_POWER = 1 + 1e-6  # the corners of an octahedron are rounded this much


@dataclass(frozen=True)
class BodyTables:
    """A `kind` is a set of atoms that every table treats alike."""

    bodies: Bodies
    kind: Integers
    rank: Integers
    charge: Floats
    dipole: Floats
    radial: RadialTables | None
    tabulated: Flags
    cutoff: float  # 0 if there is no energy
    constant: float
    alpha: float
    reaction: float  # f of the kernel 1/r + f r²/2
    contact: Floats
    hard_extent: Floats  # by body
    shapes: Floats  # by body, as in `kernels/common/hard_shapes.pxd`

    @property
    def hard_reach(self) -> float:
        return 2 * float(max(self.hard_extent.max(), self.shapes[:, -1].max()))


@dataclass(frozen=True)
class LatticeTables:
    waves: KSpaceTables
    mesh: PmeTables | None
    surface: float
    background: float
    threads: int


def only(model: Model, kind: type[SomePart]) -> SomePart | None:
    if len(parts := model.parts_of(kind)) > 1:
        raise InputError(f"a model takes one {kind.__name__} at most")
    return parts[0] if parts else None


def body_tables(model: Model, bodies: Bodies) -> BodyTables:
    pairs, electric = only(model, BodyPairs), only(model, BodyElectrostatics)
    if len(cutoffs := {term.cutoff or NO_CUTOFF for term in model.parts_of(BodyTerm)}) > 1:
        raise InputError("BodyPairs and BodyElectrostatics must have the same cutoff")
    n, spheres, cutoff = len(bodies.body), model.parts_of(HardSpheres), max(cutoffs, default=0.0)
    charge, dipole, rank = np.zeros(n), np.zeros((n, 3)), np.zeros(n, np.int32)
    alpha = reaction = 0.0
    if electric is not None:
        charge, dipole, dipolar = electric.charge, electric.dipole, electric.dipole.any(axis=1)
        if electric.polarizability is not None:
            dipolar |= electric.polarizability.any(axis=(1, 2))
        rank[:] = np.where(dipolar, 2, charge != 0)
        alpha = electric.ewald.alpha if electric.ewald else 0.0
        if (medium := electric.reaction_field) is not None:
            reaction = (2 * (medium - 1) / (2 * medium + 1) if medium else 1) / cutoff**3
    radial = None if pairs is None or not pairs.pairs.tables else Radial.of(pairs.pairs)
    by_atom = [rank, *(part.kind for part in spheres), *([radial.kind] if radial else [])]
    first, kind = distinct_rows(np.column_stack(by_atom))
    contacts = [part.contact[np.ix_(part.kind[first], part.kind[first])] for part in spheres]
    contact = np.maximum.reduce([np.zeros((len(first),) * 2), *contacts])
    largest = contact.max(axis=1)[kind]
    extent = np.where(largest > 0, np.linalg.norm(bodies.offset, axis=1) + largest / 2, 0)
    own = radial.kind[first] if radial else first
    return BodyTables(
        bodies=bodies,
        kind=kind,
        rank=rank[first],
        charge=charge,
        dipole=dipole,
        radial=radial.laid_out(own) if radial else None,
        tabulated=radial.which[np.ix_(own, own)] >= 0 if radial else contact < 0,
        cutoff=cutoff * math.sqrt(MARGIN),
        constant=electric.constant if electric else 0.0,
        alpha=alpha,
        reaction=reaction,
        contact=contact,
        hard_extent=np.maximum.reduceat(extent[bodies.atoms], bodies.first[:-1]),
        shapes=_shapes(only(model, HardShapes), bodies),
    )


def _shapes(shapes: HardShapes | None, bodies: Bodies) -> Floats:
    if shapes is None:
        return np.zeros((bodies.count, 6))
    power = np.maximum(shapes.power, _LEAST_POWER)
    return np.column_stack([shapes.semi_axes, power, *shapes.radii()])[shapes.kind[bodies.leader]]


def physics_of(model: Model, bodies: Bodies, platform: Platform) -> Any:
    return platform.kernel("rigid.body_physics", double=True).BodyPhysics(
        body_tables(model, bodies)
    )


def lattice_tables(term: BodyElectrostatics, cell: Cell, threads: int) -> LatticeTables:
    if not cell.periodic:
        raise term.error("Ewald needs a cell that is periodic in all directions")
    shared = {name: getattr(term, name) for name in ("constant", "cutoff", "ewald", "background")}
    waves = kspace_tables(BeadCoulomb(charge=term.charge, **shared), cell, with_mesh=False)
    return LatticeTables(
        waves=dataclasses.replace(waves, own=0.0, surface=0.0, background=0.0),
        mesh=pme_tables(term.ewald, term.constant, cell) if isinstance(term.ewald, Ewald) else None,
        surface=waves.surface,
        background=waves.background,
        threads=threads,
    )


def body_force(
    model: Model, bodies: Bodies, names: tuple[str, ...], cell: Cell, platform: Platform
) -> Force:
    """One force takes all the model's terms between bodies. `cell` may have walls."""
    soft = Model(parts=model.parts_of(BodyTerm))
    physics, electric = physics_of(soft, bodies, platform), only(model, BodyElectrostatics)
    wanted = [soft.terms[0].name] * 4
    if (pairs := only(model, BodyPairs)) is not None:
        wanted[0] = pairs.name
    if electric is not None:
        wanted[1:] = electric.name, electric.reciprocal_name, electric.polarization_name
    indices = [names.index(name) if name in names else 0 for name in wanted]
    lattice = None
    if electric is not None and electric.ewald is not None:
        tables = lattice_tables(electric, cell, platform.threads)
        sums = platform.kernel("rigid.lattice_sums", double=True)
        lattice = (sums.PmeSum if tables.mesh else sums.EwaldSum)(physics, tables)
    common = (physics, lattice, indices, cell.without_walls.shape in ("none", "orthorhombic"))
    forces = platform.kernel("rigid.body_forces", double=True)
    kind, more = forces.BodyForce, list[Any]()
    if electric is not None and electric.polarizability is not None:
        solver = (electric.tolerance, electric.max_iterations)
        kind, more = (
            forces.PolarizableBodyForce,
            [electric.polarizability / electric.constant, solver],
        )
    force: Force = kind(*common, *more)
    return force


def overlapping_bodies(model: Model, bodies: Bodies, cell: Cell) -> Integers:
    """Return the pairs of bodies whose hard spheres or shapes overlap."""
    hard = Model(parts=(*model.parts_of(HardSpheres), *model.parts_of(HardShapes)))
    tables = body_tables(hard, bodies)
    if not tables.hard_reach:
        return np.zeros((0, 2), np.int32)
    pairs, separation = pairs_within(bodies.centre, cell.without_walls.vectors, tables.hard_reach)
    distinct = pairs[:, 0] != pairs[:, 1]
    pairs, separation = pairs[distinct].astype(np.int32), separation[distinct]
    physics = Platform.choose(0, "double", 1).kernel("rigid.body_physics").BodyPhysics(tables)
    found: Integers = pairs[
        np.isinf(physics.energies(pairs, separation, bodies.orientation[pairs]))
    ]
    return found
