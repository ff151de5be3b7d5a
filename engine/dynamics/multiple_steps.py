"""Multiple time stepping: which forces belong to which level, and how long its steps are."""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.dynamics.barostats import BAROSTATS
from colmol.engine.dynamics.choices import ENSEMBLES, Context, StepTables
from colmol.engine.dynamics.options import MOST_INNER_STEPS
from colmol.engine.errors import InputError, InputWarning
from colmol.engine.forces.compilation import Share, compile_model
from colmol.engine.kernels.dynamics.multiple_steps import Respa, Respa1
from colmol.engine.kernels.dynamics.thermostats import Langevin
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.system.model import Model, Term
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.nonbonded.multipoles import MultipoleTerm

# In ps.
_RESPA_INNER_DT = 0.0005
_INNER_DT_AT_1_DA, _LONGEST_INNER_DT = 0.0006, 0.002
_MIDDLE_DT = {"multipoles": 0.01 / 3, "charges": 0.002}
# A step that is given to three digits, such as 3.33 fs, must not cost one more.
_SLACK = 1.01
_SWITCH_WIDTH = 0.5  # Å
# The short-range dipoles are the direct ones, times this for the mutual induction that they lack.
_MUTUAL_GAIN = 1.5
# In periods of the fastest bond, the outer steps that pump energy into it: half a period, and from
# where the frequencies of water's stretch and bend add up to that of the steps.
_RESONANCES = ((0.47, 0.545), (0.635, math.inf))
_LONGEST_LAG = 0.25  # likewise


def respa(context: Context, tables: StepTables) -> tuple[Respa, Evaluator]:
    """Return two levels, with the evaluator of the outer one."""
    settings, listed = context.settings, context.model.terms
    n_inner = min(max(1, round(settings.dt / _RESPA_INNER_DT)), MOST_INNER_STEPS)
    if settings.inner_dt is not None and settings.inner_steps is None:
        n_inner = _steps_within(settings.dt, "inner_dt", settings.inner_dt)
    outer = _compiled(context, (term for term in listed if not _is_fast(term)))
    inner = _compiled(context, filter(_is_fast, listed))
    return Respa(outer, tables, inner, settings.inner_steps or n_inner), outer


def respa1(context: Context, tables: StepTables) -> tuple[Respa1, Evaluator]:
    """Return three levels, with the evaluator of the outer one."""
    settings, listed = context.settings, context.model.terms
    mimicked = dict(_short_range_terms(context))
    slow = [term for term in listed if not _is_fast(term)]
    meshed = [term for term in slow if isinstance(term, terms.Coulomb) and term.ewald]
    outer = _compiled(context, [x for x in slow if id(x) in mimicked] + meshed, "mesh")
    middle = _compiled(context, (x for x in slow if id(x) not in mimicked), "real-space")
    short_range = _compiled(context, mimicked.values(), "short-range")
    inner = _compiled(context, filter(_is_fast, listed))

    kind = "multipoles" if context.model.parts_of(MultipoleTerm) else "charges"
    n_middle = _steps_within(settings.dt, "middle_dt", settings.middle_dt or _MIDDLE_DT[kind])
    usual = _usual_inner_dt(context) if inner.forces else math.inf
    n_inner = _steps_within(settings.dt / n_middle, "inner_dt", settings.inner_dt or usual)
    inner_dt = settings.dt / (n_middle * n_inner)
    thermostat = Langevin(context.thermal_energy, inner_dt, settings.friction)
    tables = replace(tables, thermostat=thermostat)
    frequency = _fastest_bond(context)
    _refuse_lagging_barostat(context, frequency)
    if outer.forces:
        _warn_of_resonance(settings.dt, frequency)
    return Respa1(outer, tables, inner, n_inner, middle, short_range, n_middle), outer


def _usual_inner_dt(context: Context) -> float:
    """The fastest vibration is that of the lightest atom that no constraint holds."""
    mass = np.delete(context.mass, context.constraints.pairs.ravel()) * units.KINETIC_PER_KCAL
    lightest = mass[mass > 0].min(initial=math.inf)
    return min(_INNER_DT_AT_1_DA * math.sqrt(lightest), _LONGEST_INNER_DT)


def _fastest_bond(context: Context) -> float:
    """Return its frequency, in 1/ps."""
    mobility = 1 / np.where(context.mass > 0, context.mass, math.inf)
    squares = [
        (2 * bonds.stiffness * mobility[bonds.atoms].sum(axis=1)).max(initial=0)
        for bonds in context.model.parts_of(terms.Bonds)
    ]
    return math.sqrt(max(squares, default=0)) / (2 * math.pi)


def _refuse_lagging_barostat(context: Context, frequency: float) -> None:
    """The pressure is the mean over a step. Rescaling by it drives the bonds that it lags."""
    settings = context.settings
    has_barostat = ENSEMBLES[settings.ensemble].has_barostat
    rescales = has_barostat and "compressibility" in BAROSTATS[settings.barostat].options
    if rescales and settings.dt * frequency > _LONGEST_LAG:
        raise InputError(
            f"the barostat '{settings.barostat}' would heat the bonds at a step of "
            f"{1000 * settings.dt:g} fs; take the barostat 'langevin' or 'monte-carlo'"
        )


def _warn_of_resonance(dt: float, frequency: float) -> None:
    if any(low < dt * frequency < high for low, high in _RESONANCES):
        first, second, third, _ = np.ravel(_RESONANCES) * 1000 / frequency
        warnings.warn(
            f"a step of {1000 * dt:g} fs resonates with the fastest bond, whose period is "
            f"{1000 / frequency:.1f} fs, and may heat the system; take less than {first:.1f} fs, "
            f"or between {second:.1f} and {third:.1f} fs, or heavier or constrained hydrogens",
            InputWarning,
            stacklevel=2,
        )


def _steps_within(span: float, option: str, longest: float) -> int:
    if (count := span / (longest * _SLACK)) > MOST_INNER_STEPS:
        cause = f"{option}={longest:g} ps would need more than {MOST_INNER_STEPS} steps"
        raise InputError(f"{cause} to fill {span:g} ps; make it longer, or shorten dt")
    return max(1, math.ceil(count))


def _is_fast(term: Term) -> bool:
    return isinstance(term, BondedTerm | terms.CentreRestraint)


def _short_range_terms(context: Context) -> Iterator[tuple[int, Term]]:
    """Yield the identity of each term that waits for the outer level, with its cheap stand-in.

    Beside fixed charges, van der Waals pairs share the kernel of the charges and cost little.
    """
    settings, model = context.settings, context.model
    for term in model.parts_of(MultipoleTerm):
        cutoff = min(settings.short_cutoff, term.cutoff or math.inf)
        short = term.replace(cutoff=cutoff, ewald=None)
        if isinstance(short, terms.Polarization) and short.method != "direct":
            usual = {"tcg_guess": True, "tcg_peek": 1.0}
            short = short.replace(method="opt", coefficients=[_MUTUAL_GAIN], **usual)
        yield id(term), short
    cutoff = settings.short_vdw_cutoff
    for vdw in model.parts_of(terms.VanDerWaals) if model.parts_of(MultipoleTerm) else ():
        if cutoff < (vdw.cutoff or math.inf):
            switch = max(0, cutoff - _SWITCH_WIDTH)
            yield id(vdw), vdw.replace(cutoff=cutoff, switch=switch, tail_correction=False)


def _compiled(context: Context, listed: Iterable[Term], share: Share = "whole") -> Evaluator:
    """Compile the model with other terms."""
    model = context.model
    parts = (*listed, *(part for part in model.parts if not isinstance(part, Term)))
    return compile_model(
        context.system,
        Model(parts=parts),
        context.platform,
        moving=True,
        names=model.term_names,
        share=share,
    )
