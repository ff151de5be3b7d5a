"""A system together with its model: what every method starts from."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.engine.base.display import html_table
from colmol.engine.base.limits import NARROWEST_CELL
from colmol.engine.base.table import Setting
from colmol.engine.errors import InputError, require_kind
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.requests import Sampled
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.system.z_matrix import ZMatrix

_MOST_SHOWN = 12
# A method of `Dimer`, and its arguments.
DimerTask = tuple[str, Mapping[str, Any]]


@dataclass(frozen=True, eq=False)
class Setup:
    """A system and its model, with what the input files said about running them.

    Every calculation starts from one, and `load`, `build`, `build_beads` and `prepare` return one.
    It holds what OpenMM keeps in a Topology, a System and a State. It is immutable:
    `dataclasses.replace` gives a changed copy.

    Parameters
    ----------
    system : System
        The atoms, their positions and the cell.
    model : Model
        The terms of the energy, and the constraints.
    settings : mapping, optional
        Defaults for keyword arguments of `run` and `minimize`, in the units of those arguments.
    inputs : mapping of str to str, optional
        The SHA-256 of each file that was read, by its name.
    dynamics_refusals : tuple of str, optional
        Messages about input that has no effect on an energy, but that dynamics cannot honour.
    monte_carlo : moves.MonteCarlo, optional
        The moves of a run that is meant to be Monte Carlo.
    z_matrix : ZMatrix, optional
        The reference atoms of an .int file, which `save` uses again.
    grouping : callable, optional
        It takes the `System` of each frame that a run saves, and returns a whole number for each
        atom, which is stored as `group`.
    dimer_tasks : tuple of (str, mapping), optional
        Methods of `Dimer` with their arguments, from a MOLSIM input. If there are any, a run does
        these with the two molecules and simulates nothing.
    analyses : mapping of str to Sampled, optional
        The analyses that a run makes as it goes, by label.

    Raises
    ------
    InputError
        If the model is for another number of atoms, or the cell is too narrow.
    """

    system: System
    model: Model
    settings: Mapping[str, Setting] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict, repr=False)
    dynamics_refusals: tuple[str, ...] = field(default=(), repr=False)
    monte_carlo: MonteCarlo | None = None
    z_matrix: ZMatrix | None = field(default=None, repr=False)
    grouping: Callable[[System], ArrayLike] | None = field(default=None, repr=False)
    dimer_tasks: tuple[DimerTask, ...] = field(default=(), repr=False)
    analyses: Mapping[str, Sampled] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.system, System) or not isinstance(self.model, Model):
            raise InputError("a Setup needs a System and a Model")
        self.model.check_atom_count(self.system.n_atoms)
        if (width := self.system.cell.width) < NARROWEST_CELL:
            raise InputError(f"the cell is {width:.3g} Å wide; the least is {NARROWEST_CELL} Å")
        for name in ("settings", "inputs", "analyses"):
            require_kind(name, getattr(self, name), Mapping, "a mapping")
        for name in ("dynamics_refusals", "dimer_tasks"):
            require_kind(name, getattr(self, name), tuple | list, "a tuple")
        if self.dimer_tasks and "moved" not in self.settings:
            raise InputError("dimer_tasks come from an input, with the settings that they need")
        require_kind("monte_carlo", self.monte_carlo, MonteCarlo | None, "a moves.MonteCarlo")
        require_kind("grouping", self.grouping, Callable | None, "a function of a System")

    def __repr__(self) -> str:
        return f"Setup({self.system!r}, {self.model!r})"

    def _repr_html_(self) -> str:
        topology = self.system.topology
        first = np.unique(topology.molecule, return_index=True)[1]
        counts = Counter(topology.molecule_type[first].tolist()).most_common(_MOST_SHOWN)
        rows = {
            "molecules": ", ".join(f"{count} {name or 'free beads'}" for name, count in counts),
            "cell": self.system.cell,
            "terms": ", ".join(self.model.term_names),
            **self.settings,
        }
        return html_table(f"Setup of {topology.n_atoms} atoms", rows.items())
