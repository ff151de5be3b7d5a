"""The beads and molecules that a utility sees."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.particles.molecules import Molecules, bead_types
from colmol.engine.base.arrays import Flags
from colmol.engine.errors import InputError, nearest_match
from colmol.io.kernels.printer import exact_decimals


@dataclass(frozen=True)
class Beads:
    """A structure, perhaps with frames. Only types with a bead in the `first_frame` are seen."""

    dataset: xr.Dataset
    first_frame: Flags
    source: str

    @cached_property
    def types(self) -> list[str]:
        names, kind = bead_types(self.dataset)
        return [str(name) for name in names[np.unique(kind[self.first_frame])]]

    @cached_property
    def molecule_types(self) -> list[str]:
        kinds = by_atom(self.dataset, "molecule_type")
        seen = set(np.unique(kinds[self.first_frame]).tolist()) - {""}
        return [name for name in dict.fromkeys(kinds.tolist()) if name in seen]

    @cached_property
    def decimals(self) -> int:
        """The decimals of the first frame and its box, from 3 to 6, which shifts keep."""
        first = self.dataset.isel(frame=0)
        numbers = np.vstack([first["position"].values[self.first_frame], first["cell"].values])
        return exact_decimals(np.ascontiguousarray(numbers, float), 3, 6)

    def types_among(self, names: Sequence[str] | None) -> list[str]:
        """Return the named bead types in the order of the structure; None names them all."""
        return self._among("bead type", self.types, names)

    def molecule_types_among(self, names: Sequence[str] | None) -> list[str]:
        return self._among("molecule type", self.molecule_types, names)

    def count(self, name: str) -> int:
        return int(np.count_nonzero(by_atom(self.dataset, "name") == name))

    def describe(self, each_molecule: bool) -> Iterator[str]:
        name, mass, charge = (by_atom(self.dataset, key) for key in ("name", "mass", "charge"))
        yield f"Bead types in {self.source}:"
        for kind in self.types:
            own = name == kind
            values = f"mass {mass[own].mean():g}, charge {charge[own].mean():g}"
            yield f"  {kind}: {own.sum()} beads, {values}"
        if not self.molecule_types:
            return
        molecules = Molecules.of(self.dataset, self.molecule_types)
        members = np.split(molecules.members, np.cumsum(molecules.lengths)[:-1])
        yield "Molecule types:"
        for index, kind in enumerate(molecules.type_names):
            copies = np.flatnonzero(molecules.kind == index)
            beads = members[copies[0]]
            make_up = f"mass {mass[beads].sum():g}, beads {' '.join(name[beads])}"
            yield f"  {kind}: {len(copies)} molecules, {make_up}"
            for copy in copies if each_molecule else ():
                yield f"    resid {molecules.ids[copy]}: {' '.join(map(str, members[copy]))}"

    def _among(self, what: str, known: list[str], names: Sequence[str] | None) -> list[str]:
        for name in names or ():
            if name not in known:
                cause = f"it has no {what} '{name}' (there are {', '.join(known) or 'none'})"
                raise InputError(cause + nearest_match(name, known), self.source)
        return [name for name in known if names is None or name in names]


def selection(column: str, names: Iterable[str]) -> str:
    return " ".join([column, *('"' + name.replace('"', '""') + '"' for name in names)])


def places(molecules: Molecules, numbers: Sequence[int]) -> list[int]:
    """Turn the numbers of beads in a molecule, from 1, into places from 0."""
    shortest = molecules.lengths.argmin()
    if max(numbers) > (length := molecules.lengths[shortest]):
        name = molecules.type_names[molecules.kind[shortest]]
        raise InputError(f"{name} has no bead {max(numbers)}, only {length} with coordinates")
    return [number - 1 for number in numbers]
