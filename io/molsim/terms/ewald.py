"""The parameters of an Ewald sum, from Kolafa and Perram's estimates (Mol. Simul. 9, 351)."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colmol.engine.base.limits import MOST_POINTS_ON_AXIS, MOST_WAVES
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Ewald, WaveSum
from colmol.engine.terms.nonbonded.electrostatics import MAX_SPLINE_ORDER
from colmol.io.molsim.namelist.groups import Group
from colmol.io.molsim.namelist.scales import Scales


class _Errors(NamedTuple):
    """Logarithms of the errors for each particle. `strength` is the mean of constant × q²."""

    strength: float
    edge: float

    def real(self, alpha: float, cutoff: float) -> float:
        square = (alpha * cutoff) ** 2
        return math.log(self.strength * math.sqrt(cutoff / (2 * self.edge**3)) / square) - square

    def reciprocal(self, alpha: float, waves: float) -> float:
        width = alpha * self.edge
        factor = self.strength * (1 + 1 / (width * math.sqrt(waves))) * alpha * width / waves
        return math.log(factor / math.pi**2) - (math.pi * waves / width) ** 2


class _DipoleErrors(NamedTuple):
    """The same for dipoles, after Wang and Holm (J. Chem. Phys. 115, 6351), where they fall."""

    strength: float
    edge: float

    def real(self, alpha: float, cutoff: float) -> float:
        square = (alpha * cutoff) ** 2
        factor = 4 * max(square, 1) / math.sqrt(15 * (cutoff * self.edge) ** 3)
        return math.log(self.strength * factor) - square

    def reciprocal(self, alpha: float, waves: float) -> float:
        width, some = alpha * self.edge, max(waves, 1)
        factor = (1 + 1 / (width * math.sqrt(some))) * 4 * alpha**2 * some / self.edge
        return math.log(self.strength * factor / math.sqrt(15)) - (math.pi * waves / width) ** 2


def read_ewald(
    group: Group, scales: Scales, cell: Cell, cutoff: float, strength: float, of_dipoles: bool
) -> tuple[WaveSum | Ewald, float]:
    """Return the reciprocal sum, and the cutoff that goes with it."""
    if not cell.periodic:
        raise group.error("lewald", f"Ewald's sum needs a periodic cell, not a {cell.shape}")
    meshed = group.choice("txewaldrec", among=("std", "spm"), default="std") == "spm"
    option = group.integer("iewaldopt", lowest=0, highest=4)
    if meshed and option not in (0, 3):
        raise group.error("iewaldopt", f"txewaldrec='spm' takes 0 or 3, not {option}")
    errors = (_DipoleErrors if of_dipoles else _Errors)(strength, float(cell.lengths.min()))

    def root(error: Callable[[float], float], scale: float) -> float:
        if (found := _root(lambda x: error(x) - tolerance, scale)) is None:
            raise group.error("iewaldopt", "no parameters have an error of the given size")
        return found

    waves = (
        group.integer("ncut", lowest=1, highest=MOST_WAVES)
        if option in (0, 4) and not meshed
        else 0
    )
    if option < 2:
        alpha = group.positive("ualphared", default=3.0) / cutoff
        tolerance = errors.real(alpha, cutoff)
    else:
        tolerance = math.log(group.positive("uewaldtol") * scales.energy)
        # MOLSIM solves for the dipoles' alpha with 3 in place of √15.
        excess = math.log(math.sqrt(15) / 3) * of_dipoles
        if option == 2:
            alpha = group.positive("ualpha") / scales.length
        elif option == 3:
            alpha = root(lambda trial: errors.real(trial, cutoff) + excess, 1 / cutoff)
        else:
            alpha = root(lambda trial: errors.reciprocal(trial, waves) + excess, 1 / errors.edge)
        if option != 3:
            cutoff = root(lambda trial: errors.real(alpha, trial), 1 / alpha)
    surface = group.flag("lsurf", default=True)
    if meshed:
        order = group.integer("order", default=5, lowest=3, highest=MAX_SPLINE_ORDER)
        grid = np.full(
            3, group.integer("nmesh", default=48, lowest=order, highest=MOST_POINTS_ON_AXIS)
        )
        with group.blaming("nmesh"):
            return Ewald(alpha=alpha, grid=grid, order=order, vacuum_boundary=surface), cutoff
    waves = waves or math.floor(root(lambda trial: errors.reciprocal(alpha, trial), 1.0)) + 1
    if waves > MOST_WAVES:
        cause = f"this leads to ncut={waves}, over {MOST_WAVES}; take a longer cutoff, or the mesh"
        raise group.error("iewaldopt", cause)
    cube = group.choice("ncutregion", among=("sphere", "cube"), default="sphere") == "cube"
    return WaveSum(alpha=alpha, highest=waves, cube=cube, vacuum_boundary=surface), cutoff


def _root(function: Callable[[float], float], scale: float) -> float | None:
    """Bisect a monotonic function within some powers of ten around a scale."""
    low, high = 1e-4 * scale, 1e5 * scale
    if (sign := function(low) > 0) == (function(high) > 0):
        return None
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if (function(middle) > 0) == sign else (low, middle)
    return high
