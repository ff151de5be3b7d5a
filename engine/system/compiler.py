"""What a term may ask for when it is compiled. `forces/compilation.py` provides it."""

from typing import Any, Protocol

from colmol.engine.kernels.forces.force import Force
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.system import System


class Compiler(Protocol):
    """A term gives a kernel of its own to `add`, or itself to a kernel that terms share.

    The cell of `system` has no walls: it is periodic, or there is none.
    """

    system: System
    platform: Platform

    def index(self, name: str) -> int:
        """Return the place of an energy among those that the kernels add to."""

    def add(self, force: Force) -> None: ...

    def add_bonded(self, term: Any) -> None:
        """Rows of a few atoms, in a form of `kernels/forces/bonded_forms.pyx`."""

    def add_tile_pairs(self, term: Any) -> None:
        """Van der Waals and Coulomb pairs, which share one pass over the tile list."""

    def add_tail_correction(self, term: Any) -> None: ...

    def add_pme(self, term: Any) -> None:
        """The reciprocal, self and surface parts of an Ewald sum over charges."""

    def add_multipoles(self, term: Any) -> None:
        """Permanent and induced moments, which share their passes over compact pairs."""

    def add_site_pairs(self, term: Any) -> None:
        """Pairs of sites that lie on a line through two atoms."""

    def add_radial(self, term: Any) -> None:
        """Tabulated functions of the distance between minimum images."""

    def add_between_bodies(self, term: Any) -> None: ...

    def add_external(self, term: Any) -> None:
        """Walls, fields, image charges and the slab correction."""

    def add_uniform_field(self, term: Any, charge: Any) -> None: ...
