"""Surface areas and volumes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr

from colmol.analysis.core.accumulators import Sums, total, totals
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.results import Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.energetics.reevaluation import setup_of
from colmol.analysis.particles.columns import model_of
from colmol.analysis.particles.geometry import (
    cells_of,
    first_cell,
    gathered,
    require_few_images,
    require_within_half,
)
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.selection import atoms_meant
from colmol.analysis.structure.sphere_unions import surface_of
from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.base.limits import LARGEST_NUMBER
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory


@with_shared_options
def surface_area(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    surface: str = "accessible",
    probe: float = 1.4,
    radii: Mapping[str, float] | None = None,
    model: Setup | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return the exact mean area and volume of the selected atoms, with their cavities.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        Groups of atoms whose shares are wanted, each a selection or a name. By default each atom
        name is a group.
    surface : str, default "accessible"
        "van-der-waals" for the union of the atoms, "accessible" for the surface that the centre of
        the probe traces, or "contact-reentrant" for that of its near side.
    probe : float, default 1.4
        The radius of the probe sphere, in Å.
    radii : dict of float, optional
        The radii of atoms in Å, by name or selection. The others come from the model: half the
        distance of the van der Waals minimum, or the hard radius.
    model : Setup, optional
        An input with the same atoms, whose model gives the radii; by default that of the run.

    Returns
    -------
    xarray.Dataset
        `area` in Å² and `volume` in Å³, and the groups' shares of them, `group_area(group)` and
        `group_volume(group)`. Each variable has a standard error, `<name>_error`.

    References
    ----------
    .. [1] B. Lee and F. M. Richards, J. Mol. Biol. 55, 379 (1971).
    .. [2] C. Quan and B. Stamm, J. Comput. Phys. 322, 760 (2016).

    Examples
    --------
    From the shell::

        colmol surface-area peptide.xyz --model peptide.xyz --surface contact-reentrant -o out.csv
    """
    scope = Scope.of(trajectory, options)
    require_choice("`surface`", surface, ("van-der-waals", "accessible", "contact-reentrant"))
    if not 0 <= probe <= LARGEST_NUMBER:
        raise InputError(f"probe={probe:g} must be a radius from 0")
    probe = 0.0 if surface == "van-der-waals" else probe
    require_kind("radii", radii, Mapping | None, "a dict, such as {'O': 1.5}")
    known = model_of(scope.frames) if model is None else setup_of(scope.frames, model).model
    radius = _radii(scope, radii or {}, known)
    reach = 2 * (float(radius[scope.atoms].max()) + probe)
    require_within_half("2 × (radius + probe)", reach, first_cell(scope.frames))
    analysis = _Surface(
        Items.of(scope, groups),
        np.where(scope.atoms, radius, np.nan),
        probe,
        surface == "contact-reentrant",
        {"area": scope.units(power=2), "volume": scope.units(power=3)},
    )
    settings = {"groups": groups, "surface": surface, "probe": probe, "radii": radii}
    return run_analysis("surface_area", analysis, scope, settings)


def _radii(scope: Scope, given: Mapping[str, float], model: Model | None) -> Floats:
    radius = np.full(len(scope.atoms), np.nan)
    if model is not None:
        for hard in model.parts_of(terms.HardSpheres):
            radius = hard.contact.diagonal()[hard.kind] / 2
        for soft in model.parts_of(terms.VanDerWaals):
            radius = np.fmax(radius, soft.distance.diagonal()[soft.kind] / 2)
    for words, value in given.items():
        if not 0 <= value <= LARGEST_NUMBER:
            raise InputError(f"the radius of '{words}' must be from 0, not {value:g}")
        radius[atoms_meant(scope.frames, words)] = value
    for name in by_atom(scope.frames, "name")[np.isnan(radius) & scope.atoms]:
        raise InputError(f"the atoms '{name}' have no radius; give radii, or a model")
    return radius


@dataclass(frozen=True)
class _Surface(Analysis):
    items: Items
    radius: Floats  # NaN for an atom that is not selected
    probe: float
    reentrant: bool
    units: dict[str, str]

    def averages(self) -> list[str]:
        return ["area", "volume", "group_area", "group_volume"]

    def reduce(self, frames: Frames) -> BlockResult:
        atoms = np.flatnonzero(np.isfinite(self.radius))
        require_few_images(2 * (self.radius[atoms].max() + self.probe), cells_of(frames))
        group, n = np.zeros(len(self.radius), int), len(self.items.labels)
        group[self.items.members] = self.items.kind + 1
        shares = [
            [
                np.bincount(group[atoms], by_sphere, n + 1)
                for by_sphere in surface_of(x, self.radius[atoms], cell, self.probe, self.reentrant)
            ]
            for x, cell in zip(gathered(frames, atoms), frames["cell"], strict=True)
        ]
        return BlockResult(totals(shares=shares, frames=[len(shares)]))

    def finish(self, sums: Sums) -> Result:
        means, variables = total(sums, "shares") / total(sums, "frames"), dict[str, Any]()
        for (name, units), shares in zip(self.units.items(), means, strict=True):
            variables[name] = ((), shares.sum(), {"units": units})
            variables[f"group_{name}"] = ("group", shares[1:], {"units": units})
        return Result(variables, self.items.coordinate("group"))
