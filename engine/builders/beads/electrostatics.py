"""The choice of a way to sum the charges of beads, and of its parameters."""

import math
import warnings

import numpy as np
from scipy.fft import next_fast_len

from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import MOST_WAVES
from colmol.engine.base.units import COULOMB
from colmol.engine.base.validation import require_number
from colmol.engine.errors import InputError, InputWarning, require_choice
from colmol.engine.system.cell import Cell
from colmol.engine.terms.coarse.beads import BeadCoulomb, WaveSum
from colmol.engine.terms.nonbonded.electrostatics import Ewald

METHODS = ("ewald", "mesh", "minimum-image")
_MESH_NEIGHBOURS = 150
_MESH_ORDER = 6
_PAIR_COST = 4  # in waves


def bead_coulomb(
    charge: Floats,
    width: Floats,
    cell: Cell,
    permittivity: float | None,
    screening_length: float | None,
    method: str | None,
    tolerance: float,
) -> BeadCoulomb:
    """`tolerance` is the share of a pair's or a wave's energy that is left where the sum ends."""
    if permittivity is None:
        raise InputError("charged beads need a permittivity: 78.4 for water, or 1 for a vacuum")
    require_number("permittivity", permittivity, above=0)
    require_number("tolerance", tolerance, above=0)
    if not 1e-12 <= tolerance <= 0.1:
        raise InputError(f"tolerance={tolerance:g} must lie from 1e-12 to 0.1")
    if method is not None:
        require_choice("the electrostatics", method, METHODS)
    term = BeadCoulomb(charge=charge, width=width, constant=COULOMB / permittivity)
    if screening_length is not None:
        return _screened(term, cell, screening_length, method, tolerance)
    if method == "minimum-image" or (method is None and not cell.periodic_axes.any()):
        return term
    if not cell.periodic:
        raise InputError(
            f"a lattice sum needs a cell that is periodic in all directions, not {cell}; "
            "give a screening_length, or electrostatics='minimum-image'"
        )
    if abs(net := charge.sum()) > 1e-9 * np.abs(charge).sum():
        cause = f"the beads have a net charge of {net:g} e, which gets a uniform background"
        warnings.warn(cause, InputWarning, stacklevel=3)
    return _lattice_sum(term, cell, method == "mesh", tolerance)


def _screened(
    term: BeadCoulomb, cell: Cell, length: float, method: str | None, tolerance: float
) -> BeadCoulomb:
    require_number("screening_length", length, above=0)
    if method in ("ewald", "mesh"):
        raise InputError(f"electrostatics='{method}' does not go with a screening_length")
    cutoff = -length * math.log(tolerance)
    if cutoff > cell.half_width and method is None:
        cause = (
            f"screened charges meet as nearest images only, though "
            f"{math.exp(-cell.half_width / length):.2g} of their energy is left at half the cell; "
            "enlarge it, or accept that with electrostatics='minimum-image'"
        )
        warnings.warn(cause, InputWarning, stacklevel=4)
    return term.replace(screening_length=float(length), cutoff=float(cutoff))


def _lattice_sum(term: BeadCoulomb, cell: Cell, mesh: bool, tolerance: float) -> BeadCoulomb:
    # Pairs fall as exp(−α²r²) and waves as exp(−k²/4α²); both end at exp(−decay²).
    decay, n_charges = math.sqrt(-math.log(tolerance)), int(np.count_nonzero(term.charge))
    if mesh:
        cutoff = math.cbrt(3 * _MESH_NEIGHBOURS * cell.volume / (4 * math.pi * n_charges))
    else:  # a move spends as long on pairs as on waves
        share = decay / math.sqrt(math.pi) / (2 * _PAIR_COST * n_charges) ** (1 / 6)
        cutoff = share * math.cbrt(cell.volume)
    # Gaussian charges differ from points up to this distance.
    smeared = 2 * decay * float(term.width.max())
    if smeared > cell.half_width:
        raise InputError(
            f"charges of width {term.width.max():g} Å need a cell of at least {2 * smeared:.4g} Å "
            f"across for a lattice sum with tolerance={tolerance:g}"
        )
    cutoff = min(max(cutoff, smeared), cell.half_width)
    alpha = decay / cutoff
    if mesh:
        spacing = 1.6 * tolerance ** (1 / _MESH_ORDER) / alpha
        halves = (max(math.ceil(edge / spacing / 2), _MESH_ORDER) for edge in cell.lengths)
        grid = np.array([2 * next_fast_len(half, real=True) for half in halves])
        return term.replace(cutoff=cutoff, ewald=Ewald(alpha=alpha, grid=grid, order=_MESH_ORDER))
    highest = math.ceil(decay * alpha * np.linalg.norm(cell.box, 2) / math.pi)
    if highest > MOST_WAVES:
        raise InputError(f"Ewald's sum needs too many waves in {cell}; use electrostatics='mesh'")
    return term.replace(cutoff=cutoff, ewald=WaveSum(alpha=alpha, highest=highest))
