"""What `fast` chooses: for each kind of model, the longest steps that have been validated.

`benchmarks/validate_fast.py` measures what they cost, and `docs/performance.md` has the figures.
"""

import dataclasses
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colmol.engine import terms
from colmol.engine.dynamics.bond_constraints import with_constraints
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.simulation_setup import Setup
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.body_frames import has_orientations
from colmol.runs.options import OPTIONS, RunOptions

_COMMON: dict[str, Any] = {"integrator": "respa1", "friction": 1.0, "hydrogen_mass": 3.0}
_OF_FORCE_FIELDS = (
    BondedTerm,
    terms.CentreRestraint,
    terms.VanDerWaals,
    terms.Coulomb,
    terms.Multipoles,
    terms.Polarization,
)


@dataclass(frozen=True)
class Scheme:
    options: Mapping[str, Any]
    cost: str


_SCHEMES = {
    "multipoles": Scheme(
        {"dt": 0.009, "middle_dt": 0.003, "short_vdw_cutoff": 5.0, "friction": 2.0},
        "In AMOEBA water, that changed the density by 0.0 ± 0.6% and the energy by 0.02 ± 0.02 "
        "kcal/mol a molecule, and slowed diffusion by 21%",
    ),
    "fixed charges": Scheme(
        {"dt": 0.006, "middle_dt": 0.003},
        "In flexible TIP3P, that changed the density by −0.2 ± 0.3% and the energy by −0.01 ± 0.02 "
        "kcal/mol a molecule, slowed diffusion by 15%, and made the temperature read 6 K low",
    ),
    "fixed charges with constrained hydrogens": Scheme(
        {"dt": 0.008, "middle_dt": 0.004},
        "In rigid TIP3P, that changed the density by 0.1 ± 0.2% and the energy by −0.03 ± 0.01 "
        "kcal/mol a molecule, slowed diffusion by 15%, and made the temperature read 5 K low",
    ),
}


def with_fast_scheme(setup: Setup, options: RunOptions) -> RunOptions:
    """The scheme overrides the input, and the caller's own options override the scheme."""
    if (kind := _kind_of_model(setup, options)) is None:
        warnings.warn(
            "`fast` changes nothing: it has schemes only for force fields with hydrogens and with "
            "charges or multipoles, and without rigid bodies, walls or bond dipoles",
            InputWarning,
            stacklevel=4,
        )
        return options
    scheme = _SCHEMES[kind]
    wanted = _COMMON | dict(scheme.options)
    chosen = {name: x for name, x in wanted.items() if name not in options.given}
    if "integrator" in options.given and options.integrator != wanted["integrator"]:
        cause = f"`fast` chooses the integrator '{wanted['integrator']}', which contradicts"
        raise InputError(f"{cause} '{options.integrator}'; leave out one of the two")
    cost = scheme.cost
    if others := [name for name in wanted if name in options.given]:
        cost += f". That was not measured with your {' and '.join(others)}"
    listed = ", ".join(_described(name, value) for name, value in chosen.items())
    warnings.warn(f"for {kind}, `fast` takes {listed}. {cost}", InputWarning, stacklevel=4)
    given = options.given | chosen.keys()
    return dataclasses.replace(options, **chosen, given=given, stated=options.stated | given)


def _kind_of_model(setup: Setup, options: RunOptions) -> str | None:
    system, model = setup.system, setup.model
    hydrogens = np.flatnonzero(system.topology.element == 1)
    ordinary = all(isinstance(term, _OF_FORCE_FIELDS) for term in model.terms)
    rigid = options.bodies is not None or has_orientations(system, model)
    if rigid or not ordinary or not len(hydrogens):
        return None
    if model.parts_of(terms.Multipoles):
        return "multipoles"
    if not model.parts_of(terms.Coulomb) or model.parts_of(terms.Polarization):
        return None
    if levels := options.constraints:
        model = with_constraints(system.topology, model, levels)
    held = [part.atoms.ravel() for part in model.parts_of(terms.RigidWater)]
    held += [part.atoms.ravel() for part in model.parts_of(terms.DistanceConstraints)]
    if held and np.isin(hydrogens, np.concatenate(held)).all():
        return "fixed charges with constrained hydrogens"
    return "fixed charges"


def _described(name: str, value: Any) -> str:
    if isinstance(value, str):
        return f"{name} {value}"
    unit = OPTIONS[name].unit
    return f"{name} {1000 * value:g} fs" if unit == "ps" else f"{name} {value:g} {unit}"
