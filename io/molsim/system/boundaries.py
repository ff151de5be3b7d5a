"""The cell of an input, and its cutoff."""

import math

import numpy as np

from colmol.engine.system.cell import Cell
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import Scales
from colmol.io.molsim.system.particles import Particles

SHAPES = {
    "xyz": "orthorhombic",
    "xy": "slab",
    "z": "channel",
    "rd": "dodecahedron",
    "to": "octahedron",
    "sph": "sphere",
    "cyl": "cylinder",
    "ell": "ellipsoid",
}
SIZE_VARIABLES = {
    **dict.fromkeys(("orthorhombic", "slab", "channel"), "boxlen"),
    **dict.fromkeys(("dodecahedron", "octahedron"), "cellside"),
    **{"sphere": "sphrad", "cylinder": "cylrad", "ellipsoid": "ellrad"},
}
_SHORTEST, _LONGEST = 1e-3, 1e7  # Å


def read_shape(source: InputFile) -> str:
    return SHAPES[source.system.choice("txbc", among=SHAPES)]


def read_cell(source: InputFile, scales: Scales) -> Cell:
    def length(name: str, *index: int) -> float:
        lowest, highest = _SHORTEST / scales.length, _LONGEST / scales.length
        source.system.positive(name, *index)
        return source.system.real(name, *index, lowest=lowest, highest=highest) * scales.length

    match shape := read_shape(source):
        case "dodecahedron":
            return Cell.dodecahedron(2 * math.sqrt(2 / 3) * length("cellside"))
        case "octahedron":
            return Cell.octahedron(2 * math.sqrt(2) * length("cellside"))
        case "sphere":
            return Cell.sphere(length("sphrad"))
        case "cylinder":
            return Cell.cylinder(length("cylrad"), length("cyllen"))
        case "ellipsoid":
            return Cell.ellipsoid(*(length("ellrad", axis) for axis in (1, 2, 3)))
    return Cell(vectors=np.diag([length("boxlen", axis) for axis in (1, 2, 3)]), shape=shape)


def room_for_centres(source: InputFile, cell: Cell, particles: Particles) -> Cell:
    """Return the cell that holds the centres, where `lradatbox` keeps whole spheres inside."""
    radii = particles.radius[particles.counts > 0]
    if not (source.particle.flag("lradatbox") and cell.walled):
        return cell
    if particles.sites.several:
        raise source.particle.error("lradatbox", "not implemented: particles of several atoms")
    if not radii.any():
        return cell
    if np.ptp(radii) or cell.shape == "ellipsoid":
        cause = (
            "not implemented: walls that hold spheres of several sizes, or those of an ellipsoid"
        )
        raise source.particle.error("lradatbox", cause)
    edges = cell.lengths - 2 * radii[0] * ~cell.periodic_axes
    if edges.min() <= 0:
        raise source.particle.error("lradatbox", "the particles are wider than the cell")
    cause = "the walls are moved in by the radius; volume and pressure refer to that smaller cell"
    source.particle.warn("lradatbox", cause)
    return cell.replace(vectors=np.diag(edges))


def largest_distance(cell: Cell) -> float:
    """Return a distance that no nearest images exceed."""
    spans = cell.lengths / np.where(cell.periodic_axes, 2, 1)
    if cell.shape in ("sphere", "ellipsoid"):
        return float(spans.max())
    return float(np.linalg.norm(spans[1:] if cell.shape == "cylinder" else spans))


def read_cutoff(source: InputFile, scales: Scales, cell: Cell) -> float:
    if (cutoff := source.potential.real("rcut", default=0.0) * scales.length) > 0:
        return min(cutoff, 10 * _LONGEST)
    return cell.half_width if cell.body_centred else largest_distance(cell)
