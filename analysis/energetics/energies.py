"""Stored frames, evaluated again."""

import itertools
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import lazy_result, run_analysis
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.energetics.reevaluation import StateEnergy, setup_of
from colmol.analysis.particles.items import Groups, Items
from colmol.engine.base.arrays import Flags
from colmol.engine.errors import InputError, require_choice
from colmol.engine.simulation_setup import Setup
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def energies(
    trajectory: Trajectory,
    *,
    model: Setup | None = None,
    split: str = "term",
    groups: Groups = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Evaluate the potential energy of stored frames, by term, atom or pair of groups.

    The atoms that `select` leaves out are taken out of the model.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    model : Setup, optional
        An input with the same atoms, whose model is used; by default that of the run.
    split : str, default "term"
        "term", or also by "atom" or by "groups".
    groups : str, sequence of str or dict of str by label, optional
        The groups for the split by groups, each a selection or a name; by default the types of
        molecule.

    Returns
    -------
    xarray.Dataset
        `potential_energy(frame)` and `energy(frame, term)`. The split by atom adds
        `atom_energy(frame, atom, term)`. That by groups adds
        `group_energy(frame, group, other_group, term)`: the energy of each group on its own, and
        what two together have beyond it. All are in kcal/mol. Without an `output`, they are
        computed when used.

    Examples
    --------
    From the shell::

        colmol energies run.zarr --model other.xyz --split groups -o energies.zarr
    """
    require_choice("the split", split, ("term", "atom", "groups"))
    if groups is not None and split != "groups":
        raise InputError("groups go with split='groups'")
    scope = Scope.of(trajectory, options)
    setup = setup_of(scope.frames, model)
    if not setup.model.terms:
        raise InputError("the model has no term with an energy")
    members, labels = [], list[str]()
    if split == "groups":
        whole = groups is None and (by_atom(scope.frames, "molecule_type") != "").all()
        items = Items.of(scope, groups, "molecule" if whole else "atom")
        labels, atoms = items.labels.tolist(), np.arange(len(scope.atoms))
        members = [
            np.isin(atoms, items.members[items.kind[items.item] == k]) for k in range(len(labels))
        ]
    analysis = _Energies(setup, scope.atoms, split == "atom", members, labels)
    for kept in (scope.atoms, *members):
        StateEnergy(setup, 1).restricted(kept)
    settings = {"split": split, "model": "stored" if model is None else list(model.inputs)}
    make = lazy_result if options.get("output") is None else run_analysis
    return make("energies", analysis, scope, settings)


@dataclass(frozen=True)
class _Energies(Analysis):
    setup: Setup
    atoms: Flags
    by_atom: bool
    members: list[Flags]
    labels: list[str]

    reads = (*Items.READS, "box", "image")

    def by_frame(self) -> dict[str, ByFrame]:
        by_term, n = {"term": len(self.setup.model.term_names)}, len(self.labels)
        shapes = {"potential_energy": {}, "energy": by_term}
        if self.by_atom:
            shapes["atom_energy"] = {"atom": len(self.atoms), **by_term}
        if n:
            shapes["group_energy"] = {"group": n, "other_group": n, **by_term}
        return {name: ByFrame(sizes, units="kcal/mol") for name, sizes in shapes.items()}

    def reduce(self, frames: Frames) -> BlockResult:
        state, n = StateEnergy(self.setup, 1), len(self.labels)
        shape = len(frames["cell"]), len(self.atoms), len(self.setup.model.term_names)
        shares = np.zeros(shape) if self.by_atom else None
        energy = state.by_term(frames, self.atoms, shares)
        rows = {"potential_energy": energy.sum(axis=1), "energy": energy}
        if shares is not None:
            rows["atom_energy"] = shares
        if n:
            rows["group_energy"] = both = np.zeros((shape[0], n, n, shape[2]))
            for k, atoms in enumerate(self.members):
                both[:, k, k] = state.by_term(frames, atoms)
            for a, b in itertools.combinations(range(n), 2):
                together = state.by_term(frames, self.members[a] | self.members[b])
                both[:, a, b] = both[:, b, a] = together - both[:, a, a] - both[:, b, b]
        return BlockResult(rows=rows)

    def finish(self, sums: Sums) -> Result:
        labels = {"term": list(self.setup.model.term_names)}
        labels |= {"group": self.labels, "other_group": self.labels} if self.labels else {}
        coordinates = {name: (name, values, PURE) for name, values in labels.items()}
        return Result(coords=coordinates, attrs={"shown": ["potential_energy", "energy"]})
