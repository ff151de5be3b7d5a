"""The model of an assembly of beads."""

import numpy as np

from colmol.engine.builders.beads.assembly import Assembly
from colmol.engine.builders.beads.electrostatics import bead_coulomb
from colmol.engine.builders.beads.pair_potentials import Tables, refuse_collapse
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.terms import HardSpheres, TabulatedPairs, Titration


def bead_model(
    assembly: Assembly,
    tables: Tables,
    cell: Cell,
    permittivity: float | None,
    screening_length: float | None,
    electrostatics: str | None,
    tolerance: float,
) -> Model:
    """Add to the bonded terms whichever of hard cores, pair tables and charges the beads have."""
    model, kind = Model(parts=tuple(assembly.parts())), assembly.kind
    radius = np.array([bead.radius for bead in assembly.beads], float)
    if radius[kind].any():
        model += HardSpheres(kind=kind, contact=np.add.outer(radius, radius))
    if tables:
        model += TabulatedPairs.of(kind, tables)
    if (charge := assembly.by_atom("charge")).any():
        refuse_collapse(assembly, tables)
        width = assembly.by_atom("width")
        model += bead_coulomb(
            charge, width, cell, permittivity, screening_length, electrostatics, tolerance
        )
    return model


def needs_monte_carlo(model: Model, cell: Cell) -> bool:
    """Walls, hard cores and titration have no forces for dynamics to follow."""
    return cell.walled or any(isinstance(part, HardSpheres | Titration) for part in model.parts)
