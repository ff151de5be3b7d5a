"""Periodic cells."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.arrays import Floats, Integers
from colmol.engine.errors import InputError, require_choice
from colmol.engine.table import Table, column

SHAPES = ("none", "orthorhombic", "triclinic", "octahedron", "dodecahedron")
# A body-centred box in terms of its lattice: two of its edges and the vector to its centre.
_BODY_CENTRED_BOX = np.array([[1.0, 0, 0], [0, 1, 0], [-1, -1, 2]])


class Cell(Table, form="cell"):
    """A lattice centred on the origin; `Cell()` is no cell at all.

    The rows of `vectors` generate the lattice, whatever the shape, so a truncated octahedron or a
    rhombic dodecahedron can be treated as triclinic by code that knows nothing of them.
    """

    vectors: Floats = column(3, 3, units="Å", default=0.0)
    shape: str = "none"

    def check(self) -> None:
        require_choice("the cell shape", self.shape, SHAPES)
        if not self.periodic and self.vectors.any():
            raise self.error("vectors need a shape; use Cell.from_vectors")
        if self.periodic and not self.volume > 1e-9 * np.linalg.norm(self.vectors, axis=1).prod():
            raise self.error("its vectors enclose no volume")

    @classmethod
    def orthorhombic(cls, a: float, b: float | None = None, c: float | None = None) -> "Cell":
        """A rectangular box, with edges in Å; a cube if only `a` is given."""
        return cls.triclinic(a, a if b is None else b, a if c is None else c, 90, 90, 90)

    @classmethod
    def triclinic(
        cls, a: float, b: float, c: float, alpha: float, beta: float, gamma: float
    ) -> "Cell":
        """A cell from edges in Å and angles in degrees, with a along x and b in the xy plane."""
        _require_edges(a, b, c)
        angles = (alpha, beta, gamma)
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
        """The truncated octahedron that fills half of a cube with this edge."""
        return cls._body_centred((edge, edge, edge), "octahedron")

    @classmethod
    def dodecahedron(cls, edge: float) -> "Cell":
        """The rhombic dodecahedron whose nearest images are `edge` apart."""
        return cls._body_centred((edge, edge, edge * math.sqrt(2)), "dodecahedron")

    @classmethod
    def from_vectors(cls, vectors: ArrayLike) -> "Cell":
        """A cell from three lattice vectors, given as rows; all zeros mean no cell."""
        rows = np.asarray(vectors, dtype=float)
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
        return self.shape != "none"

    @property
    def body_centred(self) -> bool:
        return self.shape in ("octahedron", "dodecahedron")

    @property
    def volume(self) -> float:
        """The volume in Å³; 0 without a cell."""
        a, b, c = self.vectors
        return abs(float(a @ np.cross(b, c)))

    @property
    def box(self) -> Floats:
        """The edges that files name, as rows: for a body-centred shape, the box around it."""
        return _BODY_CENTRED_BOX @ self.vectors if self.body_centred else self.vectors

    @property
    def lengths(self) -> Floats:
        """The edge lengths of `box`, in Å."""
        lengths: Floats = np.linalg.norm(self.box, axis=1)
        return lengths

    @property
    def angles(self) -> Floats:
        """The angles α, β and γ of `box`, in degrees."""
        if not self.periodic:
            return np.zeros(3)
        a, b, c = self.box / self.lengths[:, None]
        angles: Floats = np.degrees(np.arccos([b @ c, a @ c, a @ b]))
        return angles

    def scaled(self, factor: float) -> "Cell":
        return self.replace(vectors=self.vectors * factor)

    def images(self, points: Floats) -> Integers:
        """Return how many lattice vectors each point lies from the cell around the origin."""
        if not self.periodic:
            return np.zeros(points.shape, np.int32)
        if self.body_centred:
            return self.nearest_images(points)
        return self._rounded(points)

    def nearest_images(self, points: Floats) -> Integers:
        """Return the lattice point nearest to each of the points (an N × 3 array)."""
        if not self.periodic:
            return np.zeros(points.shape, np.int32)
        images = self._rounded(points)
        if self.shape == "orthorhombic":
            return images
        reduced = points - self.lattice_points(images)
        distance = np.linalg.norm(reduced, axis=1)
        inverse_widths = np.linalg.norm(np.linalg.inv(self.vectors), axis=0)
        far = np.flatnonzero(distance > 0.5 / inverse_widths.max())
        reduced, best, rounded = reduced[far], distance[far], images[far]
        reach = np.floor(best.max(initial=0) * inverse_widths + 0.5).astype(int)
        for step in itertools.product(*(range(-n, n + 1) for n in reach)):
            trial = np.linalg.norm(reduced - np.array(step) @ self.vectors, axis=1)
            closer = trial < best
            best[closer] = trial[closer]
            images[far[closer]] = rounded[closer] + step
        return images

    def lattice_points(self, images: Integers) -> Floats:
        # Not `@`: BLAS would wake its threads, which then spin beside those of the kernels.
        points: Floats = np.einsum("nk,kx->nx", images, self.vectors)
        return points

    def minimum_image(self, separations: Floats) -> Floats:
        """Return the shortest periodic copy of each separation (an N × 3 array)."""
        return separations - self.lattice_points(self.nearest_images(separations))

    def _rounded(self, points: Floats) -> Integers:
        fractions = np.einsum("nx,xk->nk", points, np.linalg.inv(self.vectors))
        images: Integers = np.rint(fractions).astype(np.int32)
        return images

    def __repr__(self) -> str:
        if not self.periodic:
            return "Cell()"
        edges = " × ".join(f"{length:g}" for length in self.lengths)
        angles = ", ".join(f"{angle:g}°" for angle in self.angles)
        return f"Cell({self.shape}, {edges} Å{', ' + angles if self.shape == 'triclinic' else ''})"


def _require_edges(*edges: float) -> None:
    if not all(0 < edge < math.inf for edge in edges):
        raise InputError(f"cell edges must be positive, not {', '.join(f'{x:g}' for x in edges)}")
