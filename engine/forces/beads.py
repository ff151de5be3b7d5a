"""The forces of the coarse-grained terms."""

from colmol.engine.forces.electrostatics.kspace import kspace_tables
from colmol.engine.forces.electrostatics.pme import pme_tables
from colmol.engine.forces.radial import Radial
from colmol.engine.kernels.forces.bead_pairs import BeadPairs
from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms import BeadCoulomb, Ewald, TabulatedPairs


def bead_forces(
    term: TabulatedPairs | BeadCoulomb,
    names: tuple[str, ...],
    cell: Cell,
    platform: Platform,
) -> list[Force]:
    radial = Radial.of(term)
    charge = term.charge if isinstance(term, BeadCoulomb) else ()
    rectangular = cell.shape in ("none", "orthorhombic")
    forces: list[Force] = []
    if radial.reach.any():
        tables = radial.laid_out()
        forces.append(BeadPairs(names.index(term.name), tables, radial.kind, charge, rectangular))
    if isinstance(term, BeadCoulomb) and term.ewald is not None:
        index, waves = names.index(term.reciprocal_name), kspace_tables(term, cell, with_mesh=False)
        forces.append(
            platform.kernel("ewald.kspace_terms", double=True).KSpaceForce(index, charge, waves)
        )
        if isinstance(term.ewald, Ewald):
            mesh = pme_tables(term.ewald, term.constant, cell)
            forces.append(
                platform.kernel("ewald.pme_charges").PmeCharges(
                    index, charge, mesh, platform.threads
                )
            )
    return forces


def refuse_images_across_walls(system: System, model: Model) -> None:
    for term in model.terms if system.cell.walled else ():
        if getattr(term, "ewald", None) is not None:
            raise term.error(f"Ewald cannot be used in a {system.cell.shape}")
