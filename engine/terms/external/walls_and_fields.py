"""What the surroundings do to single atoms: walls, hard regions and fields."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base import quaternions
from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.table import column
from colmol.engine.errors import InputError, require_choice
from colmol.engine.system.compiler import Compiler
from colmol.engine.system.model import ExternalTerm
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.radial import DEGREE, RadialFunction, RadialTable

FARTHEST = 1e8  # Å
SLACK = 1e-9  # Å; an atom at a hard wall stays on its side, however it was rounded
# In kcal/mol: no atom is placed this far up a soft wall.
_HIGHEST_START = 1e4
# Tables hold a function at this scale while they are fitted, so that errors below 1e-10 kcal/mol
# pass. Far from the origin, the rounding of the coordinate allows no better.
_FITTING_SCALE = 2.0**-10


class Coordinate(NamedTuple):
    """A signed one is the component along `axes`; another is the length within them."""

    axes: tuple[int, int, int]
    signed: bool
    wording: str


COORDINATES = {
    "x": Coordinate((1, 0, 0), True, "x"),
    "y": Coordinate((0, 1, 0), True, "y"),
    "z": Coordinate((0, 0, 1), True, "z"),
    "|z|": Coordinate((0, 0, 1), False, "|z|"),
    "axis": Coordinate((1, 1, 0), False, "the distance from the axis"),
    "radius": Coordinate((1, 1, 1), False, "the distance from the centre"),
}


class ExternalPotential(ExternalTerm):
    name: str = "external"

    @property
    def is_hard(self) -> bool:
        """Whether it forbids places without a force that would keep atoms from them."""
        return False

    @property
    def confines(self) -> bool:
        """Whether its forces keep the atoms within the cell's walls."""
        return False

    @property
    def acts_on_charges(self) -> bool:
        return self.atomic_charges() is not None

    @property
    def needs_orientations(self) -> bool:
        return False

    @property
    def forbidden_place(self) -> str:
        """What follows "atom 3 lies" in a message."""
        return f"where {type(self).__name__} forbids it"

    def misplaced(self, system: System) -> Flags:
        """Flag the atoms that are where they cannot be."""
        return np.zeros(system.n_atoms, bool)

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        """Flag the atoms whose bodies should not be centred at these places, for some turn."""
        return np.zeros(len(atoms), bool)

    def compile(self, compiler: Compiler) -> None:
        compiler.add_external(self)


class SiteTerm(ExternalPotential):
    """An energy of each atom by itself, at its image in the cell. It has no virial.

    Parameters
    ----------
    selected : array_like of bool, shape (atom,), optional
        The atoms that feel it; by default all.
    offset : array_like of float, shape (atom, 3), optional
        With that of `RigidBodies`, an atom counts at the image that puts its body's centre in the
        cell. It is given in Å.
    """

    selected: Flags | None = column("atom", dtype=np.bool_, default=None)
    offset: Floats | None = column("atom", 3, units="Å", default=None)

    def _chosen(self, atoms: Integers | slice, flags: Flags) -> Flags:
        return flags if self.selected is None else flags & self.selected[atoms]

    def _arm_lengths(self, atoms: Integers) -> Floats:
        if self.offset is None:
            return np.zeros(len(atoms))
        lengths: Floats = np.linalg.norm(self.offset[atoms], axis=1)
        return lengths

    def _within_cell(self, system: System) -> tuple[Floats, Floats]:
        """Return the atoms, and the centres of their bodies."""
        arm = np.zeros(3) if self.offset is None else self.offset
        if self.offset is not None and system.orientation is not None:
            arm = quaternions.to_laboratory(system.orientation, arm)
        shift = system.cell.lattice_points(system.cell.images(system.position - arm))
        return system.position - shift, system.position - shift - arm


class CoordinateTerm(SiteTerm):
    """An energy that depends on one coordinate of each atom.

    Parameters
    ----------
    coordinate : str
        One of "x", "y", "z", "|z|", "radius", and "axis" for the distance from the z axis.
    origin : array_like of float, shape (3,), default 0
        The point from which the coordinate is measured, in Å.
    """

    coordinate: str
    origin: Floats = column(3, units="Å", default=0.0)

    def check(self) -> None:
        require_choice("the coordinate", self.coordinate, tuple(COORDINATES))


class CoordinateEnergy(CoordinateTerm, form="coordinate_energy"):
    """An external potential that is any function of one coordinate.

    `CoordinateEnergy.of` makes one.

    Parameters
    ----------
    table : RadialTable
        The function, tabulated against r² = coordinate − `low` + 1 Å.
    low : float
        The start of its range, in Å.
    charge : array_like of float, shape (atom,), optional
        If it is given, each atom's energy is multiplied by its charge, in e.
    confines : bool, default False
        Whether it keeps all atoms from the walls of the cell, so that dynamics may run there.
    """

    electric_columns = ("charge",)

    table: RadialTable
    low: float
    charge: Floats | None = column("atom", units="e", default=None)
    confines: bool = False

    def check(self) -> None:
        super().check()
        if self.table.start != 1:
            raise self.error("its table must start at 1; use CoordinateEnergy.of")

    @classmethod
    def of(
        cls,
        function: RadialFunction,
        coordinate: str,
        low: float | None = None,
        high: float | None = None,
        **fields: Any,
    ) -> "CoordinateEnergy":
        """Tabulate a function to ten digits. Beyond its range it follows its tangents.

        Parameters
        ----------
        function : callable
            It takes an array of coordinates in Å, and returns energies in kcal/mol.
        coordinate : str
            As for the class.
        low, high : float, optional
            Its range, in Å. For a distance, the range is by default all of it.
        **fields
            The other parameters of the class.

        Returns
        -------
        CoordinateEnergy
            The term.
        """
        require_choice("the coordinate", coordinate, tuple(COORDINATES))
        if COORDINATES[coordinate].signed and (low is None or high is None):
            raise InputError(f"a function of {coordinate} needs its range, `low` and `high`")
        first, last = low or 0.0, FARTHEST if high is None else high
        if not -math.inf < first < last < math.inf:
            raise InputError(f"a table from {first:g} to {last:g} Å is empty or endless")

        def shifted(r: Floats) -> Floats:
            at = np.clip(r * r - 1 + first, first, last)
            values = np.broadcast_to(np.asarray(function(at), float), np.shape(at))
            if not (finite := np.isfinite(values)).all():
                place = np.atleast_1d(at)[np.atleast_1d(~finite)][0]
                raise InputError(f"the energy is not finite at {place:g} Å; narrow its range")
            return np.asarray(values * _FITTING_SCALE)

        table = RadialTable.of(shifted, math.sqrt(last - first + 1), start=1.0)
        pieces = table.pieces / np.append(1, np.full(DEGREE + 1, _FITTING_SCALE))
        return cls(coordinate=coordinate, table=table.replace(pieces=pieces), low=first, **fields)


class HardRegion(CoordinateTerm, form="hard_region"):
    """A hard wall that keeps a coordinate within a range, or out of it. This needs Monte Carlo.

    Parameters
    ----------
    low, high : float, optional
        The ends of the range, in Å. One may be left open.
    keep_out : bool, default False
        Whether the range is forbidden, and not allowed.
    radius : array_like of float, shape (atom,), optional
        The radius of the sphere about each atom for all of which this holds, in Å.
    centres : bool, default False
        Whether that sphere lies about the centre of the atom's rigid body.
    exponent : float, default 1
        Against planes, this dimensionless q makes the spheres superballs, |x|^2q + |y|^2q + |z|^2q
        ≤ radius^2q.
    stretch : array_like of float, shape (3,), default 1
        Positions are first divided by these factors, which makes ellipsoids of spherical regions,
        dimensionless.
    """

    electric_columns = ()

    low: float | None = None
    high: float | None = None
    keep_out: bool = False
    radius: Floats | None = column("atom", units="Å", lowest=0, default=None)
    centres: bool = False
    exponent: float = 1.0
    stretch: Floats = column(3, default=1.0)

    def check(self) -> None:
        super().check()
        if self.low is None and self.high is None:
            raise self.error("it needs `low`, `high` or both")
        if self.bounds[0] > self.bounds[1]:
            raise self.error(f"low={self.low} Å lies above high={self.high} Å")
        if not (self.stretch > 0).all() or not self.exponent > 0:
            raise self.error("`stretch` and `exponent` must be positive")
        if self.radius is not None and (self.stretch != 1).any():
            raise self.error("a stretched region takes only points, without a `radius`")
        if self.exponent != 1 and sum(COORDINATES[self.coordinate].axes) > 1:
            raise self.error("superballs meet only planes")

    @property
    def is_hard(self) -> bool:
        return True

    @property
    def needs_orientations(self) -> bool:
        return self.exponent != 1

    @property
    def bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.low is None else self.low,
            math.inf if self.high is None else self.high,
        )

    @property
    def dual_power(self) -> float:
        """A superball reaches along a unit vector as far as this norm of it; 0 is the maximum."""
        return 2 * self.exponent / (2 * self.exponent - 1) if self.exponent > 0.501 else 0.0

    @property
    def forbidden_place(self) -> str:
        if (self.stretch != 1).any():
            axes = ", ".join(f"{x:g}" for x in self.stretch * (self.high or self.low or 0))
            return f"on the wrong side of the hard ellipsoid with the semi-axes {axes} Å"
        if self.low is None or self.high is None:
            side = "below" if (self.low is None) != self.keep_out else "above"
            allowed = f"{side} {self.high if self.low is None else self.low:g}"
        else:
            allowed = f"{'outside' if self.keep_out else 'within'} {self.low:g} to {self.high:g}"
        size = " with all of its radius" if self.radius is not None else ""
        what = COORDINATES[self.coordinate].wording
        return f"beyond a hard wall: {what} must stay {allowed} Å{size}"

    def misplaced(self, system: System) -> Flags:
        extent = np.zeros(system.n_atoms) if self.radius is None else self.radius
        if self.exponent != 1 and system.orientation is not None:
            normal = np.array(COORDINATES[self.coordinate].axes, float)
            own = quaternions.to_own(system.orientation, normal)
            extent = extent * np.linalg.norm(own, self.dual_power or np.inf, axis=1)
        places = self._within_cell(system)[self.centres]
        return self._chosen(slice(None), self._barred(places, extent - 2 * SLACK))

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        extent = self._arm_lengths(atoms) * (not self.centres) / self.stretch.min()
        if self.radius is not None:
            extent += self.radius[atoms] * max(1, 3 ** (0.5 - 0.5 / self.exponent))
        return self._chosen(atoms, self._barred(places, extent - SLACK / 2))

    def _barred(self, places: Floats, extent: Floats) -> Flags:
        axes, signed, _ = COORDINATES[self.coordinate]
        parts, (low, high) = (places - self.origin) * axes / self.stretch, self.bounds
        value: Floats = parts.sum(axis=1) if signed else np.linalg.norm(parts, axis=1)
        if self.keep_out:
            return (value + extent > low) & (value - extent < high)
        return (value - extent < low) | (value + extent > high)


class LennardJonesWalls(SiteTerm, form="lennard_jones_walls"):
    """One or two flat 9-3 Lennard-Jones walls, V = repulsion/h⁹ − attraction/h³.

    h is the distance from the nearer wall. `LennardJonesWalls.of` takes σ and ε.

    Parameters
    ----------
    repulsion : array_like of float, shape (atom,)
        Each atom's coefficient of 1/h⁹, in kcal Å⁹/mol.
    attraction : array_like of float, shape (atom,)
        Each atom's coefficient of 1/h³, in kcal Å³/mol.
    low, high : float
        The z of the lower wall and, if there is one, of the upper wall, in Å.
    weakening, pattern : float, default 0
        The dimensionless parameters of m in the notes.
    wavelengths : array_like of float, shape (2,), default 1
        The periods λx and λy of the pattern, in Å.

    Notes
    -----
    With the depth δ of its minimum, V becomes V + δ m nearer than that, and V (1 − m) beyond, where
    m = weakening + pattern cos(2πx/λx) cos(2πy/λy). So a weakening of 1 only repels.
    """

    electric_columns = ()

    repulsion: Floats = column("atom", units="kcal Å⁹/mol", lowest=0)
    attraction: Floats = column("atom", units="kcal Å³/mol")
    low: float
    high: float | None = None
    weakening: float = 0.0
    pattern: float = 0.0
    wavelengths: Floats = column(2, units="Å", default=1.0)

    def check(self) -> None:
        if self.high is not None and not self.low < self.high:
            raise self.error(f"low={self.low} Å must lie below high={self.high} Å")
        if not (self.wavelengths > 0).all():
            raise self.error("the wavelengths must be positive")
        if ((self.attraction > 0) & (self.repulsion == 0)).any():
            raise self.error("a wall that attracts must also repel")
        if (self.weakening or self.pattern) and (self.attraction < 0).any():
            raise self.error("a wall without a minimum cannot be weakened")

    @classmethod
    def of(cls, sigma: ArrayLike, epsilon: ArrayLike, **fields: Any) -> "LennardJonesWalls":
        """Make walls with the energy (2π/3) ε [(2/15) (σ/h)⁹ − (σ/h)³].

        Parameters
        ----------
        sigma : array_like of float
            σ in Å. At least one of σ and ε is given for each atom.
        epsilon : array_like of float
            ε in kcal/mol.
        **fields
            The other parameters of the class, such as `low`.

        Returns
        -------
        LennardJonesWalls
            The term.
        """
        size, depth = np.asarray(sigma, float), 2 * math.pi / 3 * np.asarray(epsilon, float)
        return cls(repulsion=2 / 15 * depth * size**9, attraction=depth * size**3, **fields)

    @property
    def confines(self) -> bool:
        return bool(self.felt.any())

    @property
    def felt(self) -> Flags:
        return self._chosen(slice(None), (self.repulsion != 0) | (self.attraction != 0))

    @property
    def forbidden_place(self) -> str:
        upper = "" if self.high is None else f" and below {self.high:g}"
        return f"beyond its wall: z must stay above {self.low:g}{upper} Å"

    def misplaced(self, system: System) -> Flags:
        return self.felt & (self._heights(self._within_cell(system)[0]) <= 0)

    def forbids(self, atoms: Integers, places: Floats) -> Flags:
        nearest = (self.repulsion[atoms] / _HIGHEST_START) ** (1 / 9) + self._arm_lengths(atoms)
        barred: Flags = self.felt[atoms] & (self._heights(places) <= nearest)
        return barred

    def _heights(self, places: Floats) -> Floats:
        z = places[:, 2]
        return z - self.low if self.high is None else np.minimum(z - self.low, self.high - z)


class ElectricField(SiteTerm, form="electric_field"):
    """A uniform electric field on charges and dipoles, −(q r + μ)·field.

    Parameters
    ----------
    field : array_like of float, shape (3,)
        The field, in kcal/(mol Å e).
    charge : array_like of float, shape (atom,), optional
        The charges q, in e.
    dipole : array_like of float, shape (atom, 3), optional
        The dipoles μ along their atoms' own axes, in e Å.
    """

    electric_columns = ("charge", "dipole")

    field: Floats = column(3, units="kcal/mol/Å/e")
    charge: Floats | None = column("atom", units="e", default=None)
    dipole: Floats | None = column("atom", 3, units="e Å", default=None)

    def check(self) -> None:
        if self.charge is None and self.dipole is None:
            raise self.error("it needs `charge`, `dipole` or both")

    @property
    def needs_orientations(self) -> bool:
        return self.dipole is not None and bool(self.dipole.any())
