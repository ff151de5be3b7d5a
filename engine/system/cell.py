"""Cells: periodic, or closed by hard walls."""

import itertools
import math
import numbers
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.arrays import Flags, Floats, Integers, as_numbers
from colmol.engine.base.limits import SMALLEST_NUMBER
from colmol.engine.base.table import Table, column
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.kernels.neighbours.cell_list import pairs_within

# Each shape that has walls: its periodic axes, and the part of the box around it that it fills.
_WALLED = {
    "slab": ((True, True, False), 1.0),
    "channel": ((False, False, True), 1.0),
    "sphere": ((False, False, False), math.pi / 6),
    "ellipsoid": ((False, False, False), math.pi / 6),
    "cylinder": ((False, False, False), math.pi / 4),
}
WALLED_SHAPES = tuple(_WALLED)
SHAPES = ("none", "orthorhombic", "triclinic", "octahedron", "dodecahedron", *_WALLED)
# A lattice this many times wider than the walls has no image across them that could matter.
_BEYOND_WALLS = 64
_MOST_IMAGES_TRIED = 1_000_000
# A body-centred box in terms of its lattice: two of its edges and the vector to its centre.
_BODY_CENTRED_BOX = np.array([[1.0, 0, 0], [0, 1, 0], [-1, -1, 2]])


class Cell(Table, form="cell"):
    """The simulation cell: a periodic lattice, or a container with hard walls.

    A cell is centred on the origin, and ``Cell()`` is no cell at all. Class methods such as
    `orthorhombic` make the usual shapes.

    A shape with hard walls, which hold the atoms' centres, is not `periodic`, though some of its
    axes may be. Only Monte Carlo can keep walls.

    Parameters
    ----------
    vectors : array_like, shape (3, 3), default zeros
        The lattice vectors in Å, as rows. They generate the lattice whatever the shape, so code
        that knows no truncated octahedron or rhombic dodecahedron can treat it as triclinic. With
        walls, they are the edges of the box around the shape.
    shape : str, default "none"
        "none"; the periodic "orthorhombic", "triclinic", "octahedron" or "dodecahedron"; or
        "slab", "channel", "sphere", "ellipsoid" or "cylinder", which have walls.
    """

    vectors: Floats = column(3, 3, units="Å", default=0.0)
    shape: str = "none"

    def check(self) -> None:
        require_choice("the cell shape", self.shape, SHAPES)
        if self.walled and (self.vectors != np.diag(np.abs(np.diag(self.vectors)))).any():
            raise self.error("a cell with walls must lie along the axes")
        if self.shape == "none" and self.vectors.any():
            raise self.error("vectors need a shape; use Cell.from_vectors")
        if (
            self.shape != "none"
            and not self.volume > 1e-9 * np.linalg.norm(self.vectors, axis=1).prod()
        ):
            raise self.error("its vectors enclose no volume")

    @classmethod
    def orthorhombic(cls, a: float, b: float | None = None, c: float | None = None) -> "Cell":
        """Make a periodic rectangular box, or a cube if only `a` is given.

        Parameters
        ----------
        a : float
            The edge along x, in Å.
        b, c : float, optional
            The edges along y and z, in Å. Each is `a` by default.

        Returns
        -------
        Cell
            The box.
        """
        return cls.triclinic(a, a if b is None else b, a if c is None else c, 90, 90, 90)

    @classmethod
    def triclinic(
        cls, a: float, b: float, c: float, alpha: float, beta: float, gamma: float
    ) -> "Cell":
        """Make a periodic cell from its lattice parameters, with a along x and b in the xy plane.

        Parameters
        ----------
        a, b, c : float
            The lengths of the edges, in Å.
        alpha, beta, gamma : float
            The angles between b and c, a and c, and a and b, in degrees.

        Returns
        -------
        Cell
            The cell. Its shape is "orthorhombic" if all the angles are 90 degrees.

        Raises
        ------
        InputError
            If no cell has these angles.
        """
        _require_edges(a, b, c)
        angles = (alpha, beta, gamma)
        for angle in angles:
            require_kind("an angle", angle, numbers.Real | np.ndarray, "a number")
        if all(0 < angle < 180 for angle in angles):
            cos_a, cos_b, cos_g = (0.0 if x == 90 else math.cos(math.radians(x)) for x in angles)
            sin_g = math.sqrt(1 - cos_g**2)
            tilt = (cos_a - cos_b * cos_g) / sin_g if sin_g else math.inf
            if (height_squared := 1 - cos_b**2 - tilt**2) > 1e-12:
                unit = [[1, 0, 0], [cos_g, sin_g, 0], [cos_b, tilt, math.sqrt(height_squared)]]
                return cls.from_vectors(np.array([[a], [b], [c]]) * unit)
        raise InputError(f"no cell has the angles {alpha:g}, {beta:g} and {gamma:g} degrees")

    @classmethod
    def octahedron(cls, edge: float) -> "Cell":
        """Make a periodic truncated octahedron, the cell of a body-centred cubic lattice.

        Parameters
        ----------
        edge : float
            The edge of the cube around it, in Å. Nearest images are `edge` √3/2 apart.

        Returns
        -------
        Cell
            The cell, which fills half of that cube.
        """
        return cls._body_centred((edge, edge, edge), "octahedron")

    @classmethod
    def dodecahedron(cls, edge: float) -> "Cell":
        """Make a periodic rhombic dodecahedron, the cell of a face-centred cubic lattice.

        Parameters
        ----------
        edge : float
            The distance between nearest images, in Å.

        Returns
        -------
        Cell
            The cell, whose volume is `edge`³/√2.
        """
        _require_edges(edge)
        return cls._body_centred((edge, edge, edge * math.sqrt(2)), "dodecahedron")

    @classmethod
    def slab(cls, a: float, b: float, c: float) -> "Cell":
        """Make a box that is periodic in x and y, with hard walls at z = ±c/2.

        Parameters
        ----------
        a, b, c : float
            The edges along x, y and z, in Å.

        Returns
        -------
        Cell
            The slab.
        """
        return cls._with_walls((a, b, c), "slab")

    @classmethod
    def channel(cls, a: float, b: float, c: float) -> "Cell":
        """Make a box that is periodic in z, with hard walls at x = ±a/2 and y = ±b/2.

        Parameters
        ----------
        a, b, c : float
            The edges along x, y and z, in Å.

        Returns
        -------
        Cell
            The channel.
        """
        return cls._with_walls((a, b, c), "channel")

    @classmethod
    def sphere(cls, radius: float) -> "Cell":
        """Make a spherical cell with a hard wall.

        Parameters
        ----------
        radius : float
            The farthest that an atom's centre may be from the origin, in Å.

        Returns
        -------
        Cell
            The sphere.
        """
        _require_edges(radius)
        return cls._with_walls((2 * radius,) * 3, "sphere")

    @classmethod
    def ellipsoid(cls, a: float, b: float, c: float) -> "Cell":
        """Make an ellipsoidal cell with a hard wall.

        Parameters
        ----------
        a, b, c : float
            The semi-axes along x, y and z, in Å.

        Returns
        -------
        Cell
            The ellipsoid.
        """
        _require_edges(a, b, c)
        return cls._with_walls((2 * a, 2 * b, 2 * c), "ellipsoid")

    @classmethod
    def cylinder(cls, radius: float, length: float) -> "Cell":
        """Make a cylinder along z with hard walls, closed at both ends.

        Parameters
        ----------
        radius : float
            The radius in Å.
        length : float
            The whole length in Å: the ends are at z = ±length/2.

        Returns
        -------
        Cell
            The cylinder.
        """
        _require_edges(radius)
        return cls._with_walls((2 * radius, 2 * radius, length), "cylinder")

    @classmethod
    def _with_walls(cls, edges: tuple[float, ...], shape: str) -> "Cell":
        _require_edges(*edges)
        return cls(vectors=np.diag(edges), shape=shape)

    @classmethod
    def from_vectors(cls, vectors: ArrayLike) -> "Cell":
        """Make a periodic cell from its lattice vectors.

        Parameters
        ----------
        vectors : array_like, shape (3, 3)
            The vectors in Å, as rows. They need no reduced form. All zeros mean no cell.

        Returns
        -------
        Cell
            The cell: "orthorhombic" if the matrix is diagonal, and otherwise "triclinic".
        """
        rows = as_numbers("the cell's vectors", vectors, None)
        if not rows.any():
            return cls()
        rectangular = rows.shape == (3, 3) and not (rows - np.diag(np.diag(rows))).any()
        return cls(vectors=rows, shape="orthorhombic" if rectangular else "triclinic")

    @classmethod
    def _body_centred(cls, edges: tuple[float, float, float], shape: str) -> "Cell":
        _require_edges(*edges)
        a, b, c = edges
        return cls(vectors=np.array([[a, 0, 0], [0, b, 0], [a / 2, b / 2, c / 2]]), shape=shape)

    @property
    def periodic(self) -> bool:
        """Whether the cell is periodic along all three axes."""
        return self.shape != "none" and not self.walled

    @property
    def walled(self) -> bool:
        """Whether the cell has hard walls."""
        return self.shape in _WALLED

    @cached_property
    def periodic_axes(self) -> Flags:
        """A flag for each of the three axes, true if it is periodic."""
        return np.array(_WALLED[self.shape][0]) if self.walled else np.full(3, self.periodic)

    @cached_property
    def without_walls(self) -> "Cell":
        """A periodic cell, or none, in which atoms within these walls are as far apart as here."""
        return Cell.from_vectors(lattice_of(self.vectors, self.shape)) if self.walled else self

    @property
    def half_width(self) -> float:
        """Half the distance in Å between nearest images: within it a pair meets only once."""
        if not (vectors := self.without_walls.vectors).any():
            return math.inf
        edge = np.linalg.norm(vectors, axis=1).min()
        _, images = pairs_within(np.zeros((1, 3)), vectors, edge * (1 + 1e-9))
        return float(np.linalg.norm(images, axis=1).min()) / 2

    @property
    def width(self) -> float:
        """The least distance in Å between opposite faces of the parallelepiped of `vectors`."""
        return math.inf if self.shape == "none" else 1 / np.linalg.norm(self._inverse, axis=0).max()

    def holds(self, points: Floats) -> Flags:
        """Test which points lie within the walls.

        Parameters
        ----------
        points : ndarray, shape (n, 3)
            Positions in Å.

        Returns
        -------
        ndarray of bool, shape (n,)
            True within or on the walls, and everywhere if there are none.
        """
        if not self.walled:
            return np.ones(len(points), bool)
        squares = (2 * points / self.lengths * ~self.periodic_axes) ** 2
        curved = {"sphere": 3, "ellipsoid": 3, "cylinder": 2}.get(self.shape, 0)
        inside: Flags = (squares.max(axis=1) <= 1) & (squares[:, :curved].sum(axis=1) <= 1)
        return inside

    @property
    def body_centred(self) -> bool:
        """Whether the cell is a truncated octahedron or a rhombic dodecahedron."""
        return self.shape in ("octahedron", "dodecahedron")

    @cached_property
    def volume(self) -> float:
        """The volume in Å³; 0 without a cell."""
        a, b, c = self.vectors
        return abs(float(a @ np.cross(b, c))) * filled_share(self.shape)

    @property
    def box(self) -> Floats:
        """The edges that files name, as rows in Å: for a body-centred shape, the box around it."""
        return _BODY_CENTRED_BOX @ self.vectors if self.body_centred else self.vectors

    @property
    def lengths(self) -> Floats:
        """The edge lengths of `box`, in Å."""
        lengths: Floats = np.linalg.norm(self.box, axis=1)
        return lengths

    @property
    def angles(self) -> Floats:
        """The angles α, β and γ of `box`, in degrees."""
        if self.shape == "none":
            return np.zeros(3)
        a, b, c = self.box / self.lengths[:, None]
        angles: Floats = np.degrees(np.arccos([b @ c, a @ c, a @ b]))
        return angles

    def scaled(self, factor: float) -> "Cell":
        """Scale the cell isotropically.

        Parameters
        ----------
        factor : float
            The factor (dimensionless) by which every length is multiplied.

        Returns
        -------
        Cell
            A new cell of the same shape.
        """
        return self.replace(vectors=self.vectors * factor)

    def images(self, points: Floats) -> Integers:
        """Find the periodic image of the cell that each point lies in.

        Parameters
        ----------
        points : ndarray, shape (n, 3)
            Positions in Å.

        Returns
        -------
        ndarray of int, shape (n, 3)
            How many of each lattice vector a point lies from the cell around the origin; 0 along an
            axis that is not periodic. Subtracting their `lattice_points` wraps the points.
        """
        if self.walled:
            return self.without_walls.images(points)
        if not self.periodic:
            return np.zeros(points.shape, np.int32)
        if self.body_centred:
            return self.nearest_images(points)
        return self._rounded(points)

    def nearest_images(self, points: Floats) -> Integers:
        """Find the lattice point nearest to each point.

        This differs from `images` only in a triclinic cell, whose corners can be nearer to another
        lattice point than to its centre.

        Parameters
        ----------
        points : ndarray, shape (n, 3)
            Positions or separations in Å.

        Returns
        -------
        ndarray of int, shape (n, 3)
            The lattice points, as multiples of the lattice vectors.
        """
        if self.walled:
            return self.without_walls.images(points)
        if not self.periodic:
            return np.zeros(points.shape, np.int32)
        images = self._rounded(points)
        if self.shape == "orthorhombic":
            return images
        reduced = points - self.lattice_points(images)
        distance = np.linalg.norm(reduced, axis=1)
        inverse_widths = np.linalg.norm(self._inverse, axis=0)
        far = np.flatnonzero(distance > 0.5 / inverse_widths.max())
        reduced, best, rounded = reduced[far], distance[far], images[far]
        reach = np.floor(best.max(initial=0) * inverse_widths + 0.5)
        if np.prod(2 * reach + 1) > _MOST_IMAGES_TRIED:
            raise InputError(f"{self} is too thin and slanted to find nearest images in")
        for step in itertools.product(*(range(-n, n + 1) for n in reach.astype(int))):
            trial = np.linalg.norm(reduced - np.array(step) @ self.vectors, axis=1)
            closer = trial < best
            best[closer] = trial[closer]
            images[far[closer]] = rounded[closer] + step
        return images

    def lattice_points(self, images: Integers) -> Floats:
        # Not `@`: BLAS would wake its threads, which then spin beside those of the kernels.
        """Convert multiples of the lattice vectors to Cartesian translations.

        Parameters
        ----------
        images : ndarray of int, shape (n, 3)
            How many of each lattice vector to take.

        Returns
        -------
        ndarray, shape (n, 3)
            The translations in Å.
        """
        points: Floats = np.einsum("nk,kx->nx", images, self.vectors)
        return points

    def minimum_image(self, separations: Floats) -> Floats:
        """Apply the minimum-image convention, exactly in a cell of any shape.

        Parameters
        ----------
        separations : ndarray, shape (n, 3)
            Differences of positions, in Å.

        Returns
        -------
        ndarray, shape (n, 3)
            The shortest periodic copy of each, in Å.
        """
        return separations - self.lattice_points(self.nearest_images(separations))

    @cached_property
    def _inverse(self) -> Floats:
        return np.asarray(np.linalg.inv(self.vectors), float)

    def _rounded(self, points: Floats) -> Integers:
        fractions = np.einsum("nx,xk->nk", points, self._inverse)
        images: Integers = np.rint(fractions).astype(np.int32)
        return images

    def __repr__(self) -> str:
        if self.shape == "none":
            return "Cell()"
        edges = " × ".join(f"{length:g}" for length in self.lengths)
        angles = ", ".join(f"{angle:g}°" for angle in self.angles)
        return f"Cell({self.shape}, {edges} Å{', ' + angles if self.shape == 'triclinic' else ''})"


def lattice_of(vectors: Any, shape: str) -> Any:
    """Return the vectors, of one cell or of many, by which to search for images."""
    if shape not in _WALLED:
        return vectors
    periodic = np.array(_WALLED[shape][0])
    return vectors * np.where(periodic, 1, _BEYOND_WALLS * periodic.any())


def filled_share(shape: str) -> float:
    """Return a cell's volume over that of its vectors."""
    return _WALLED[shape][1] if shape in _WALLED else 1.0


def require_cell(cell: object) -> None:
    require_kind("cell", cell, Cell, "a Cell, such as Cell.orthorhombic(40)")


def _require_edges(*edges: float) -> None:
    for edge in edges:
        require_kind("a length", edge, numbers.Real | np.ndarray, "a number")
    if not all(SMALLEST_NUMBER < edge < math.inf for edge in edges):
        raise InputError(f"cell edges must be positive, not {', '.join(f'{x:g}' for x in edges)}")
