"""Put the compiled integrator together with its thermostat and barostat."""

import dataclasses
import math

import numpy as np

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.dynamics.choices import Context, StepTables
from colmol.engine.dynamics.constraints import Constraints
from colmol.engine.dynamics.rigid_bodies import BodyTables
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model, fixed_atoms
from colmol.engine.kernels.dynamics import barostats, brownian
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.mesoscale import Diffusion, SoftPairs
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm
from colmol.engine.terms.nonbonded.pair_term import PairTerm

_MAX_DISPLACEMENT = 2.0  # Å in one step; a quarter of the cutoff, for coarser models
_FREE_FLIGHT = 1e6
_WILDEST_DRIFT = 10  # times the rms length of a Brownian step


def build_integrator(
    system: System,
    model: Model,
    settings: Dynamics,
    platform: Platform,
    mass: Floats,
    constraints: Constraints,
    bodies: BodyTables | None,
    degrees_of_freedom: int,
    isolated: bool,
) -> tuple[Integrator, Evaluator]:
    """Return it with the evaluator that owns the positions and the cell."""
    if bodies is not None:
        tied = np.vstack([constraints.pairs, bodies.ties])
        constraints = dataclasses.replace(constraints, pairs=tied)
    context = Context(
        system=system,
        model=model,
        settings=settings,
        platform=platform,
        mass=mass,
        constraints=constraints,
        degrees_of_freedom=degrees_of_freedom,
        isolated=isolated,
    )
    scheme, thermostat = settings.integrator_choice, settings.thermostat_choice
    fixed = system.position[fixed_atoms(model)]
    tables = StepTables(
        mass=mass,
        dt=settings.dt,
        seed=settings.seed,
        constraints=constraints.solvers,
        thermostat=thermostat.build(context) if thermostat and thermostat.build else None,
        barostat=_barostat(context, settings),
        pivot=fixed.mean(axis=0) if len(fixed) and settings.barostat_choice else None,
        max_displacement=_max_displacement(model),
        kinetic_limit=3 * units.BOLTZMANN * (settings.temperature_limit or 0),
        energy_jump=settings.energy_jump or 0,
        energy_jump_share=settings.energy_jump_share,
    )
    if scheme.build_levels and settings.method == "md" and bodies is None:
        return scheme.build_levels(context, tables)
    evaluator = compile_model(system, model, platform, moving=True)
    if settings.method == "bd":
        return _brownian(evaluator, tables, diffusion_of(model), settings, bodies), evaluator
    if constraints.count and not scheme.takes_constraints:
        cause = f"the integrator '{settings.integrator}' cannot hold constraints"
        raise InputError(f"{cause}; take 'verlet'")
    if bodies is not None:
        return _rigid(context, settings, evaluator, tables, bodies), evaluator
    assert scheme.build is not None
    return scheme.build(context, evaluator, tables), evaluator


def _max_displacement(model: Model) -> float:
    """Return the move in one step, in Å, beyond which the run has surely blown up."""
    ranges = [term.cutoff or 0 for term in model.terms if isinstance(term, PairTerm | BodyTerm)]
    ranges += [x.reach for term in model.parts_of(terms.TabulatedPairs) for x in term.tables]
    soft = [term.cutoff for term in model.parts_of(SoftPairs)]
    return max(
        [_MAX_DISPLACEMENT if model.terms else _FREE_FLIGHT, *(x / 4 for x in ranges), *soft]
    )


def diffusion_of(model: Model) -> Diffusion:
    if len(parts := model.parts_of(Diffusion)) > 1:
        raise InputError("a model takes one Diffusion at most")
    if not parts:
        raise InputError("Brownian dynamics needs coefficients: give `diffusion`, in Å²/ps")
    return parts[0]


def _brownian(
    evaluator: Evaluator,
    tables: StepTables,
    diffusion: Diffusion,
    settings: Dynamics,
    bodies: BodyTables | None,
) -> Integrator:
    usual = math.sqrt(6 * diffusion.coefficient.max() * settings.dt)
    longest = max(tables.max_displacement, _WILDEST_DRIFT * usual)
    tables = dataclasses.replace(tables, thermostat=None, max_displacement=longest)
    thermal = units.BOLTZMANN * settings.temperature
    if bodies is None:
        return brownian.Brownian(evaluator, tables, thermal)
    if (rotational := diffusion.rotational) is None:
        if len(bodies.atoms) > len(bodies.leader):
            raise InputError("rigid bodies need a `rotational_diffusion` too, in rad²/ps")
        rotational = np.zeros_like(diffusion.coefficient)
    both = np.column_stack([diffusion.coefficient, rotational])[bodies.leader]
    return brownian.RigidBrownian(evaluator, tables, thermal, BodySet(bodies), both)


def _rigid(
    context: Context,
    settings: Dynamics,
    evaluator: Evaluator,
    tables: StepTables,
    bodies: BodyTables,
) -> Integrator:
    if (build := settings.integrator_choice.build_rigid) is None:
        raise InputError(
            f"not implemented: the integrator '{settings.integrator}' for rigid bodies; take "
            "'verlet', which goes with any thermostat, or 'gear'"
        )
    if settings.temperature_limit is not None:
        raise InputError("not implemented: a temperature_limit for rigid bodies")
    body_set, thermostat, choice = BodySet(bodies), tables.thermostat, settings.thermostat_choice
    # Without a cell, the overall rotation is missing from both translation and rotation.
    separable = context.system.cell.periodic or settings.whole_motion != "removed"
    if separable and choice and choice.build_split:
        translational = context.degrees_of_freedom - bodies.n_rotational
        thermostat = choice.build_split(context, translational, bodies.n_rotational, body_set)
    constraints = [body_set, *tables.constraints]
    tables = dataclasses.replace(tables, constraints=constraints, thermostat=thermostat)
    return build(evaluator, tables, body_set)


def _barostat(context: Context, settings: Dynamics) -> barostats.Barostat | None:
    if (choice := settings.barostat_choice) is None:
        return None
    cell = context.system.cell
    if cell.body_centred and settings.pressure_coupling != "isotropic":
        raise InputError(
            f"the pressure coupling '{settings.pressure_coupling}' would spoil the shape of the "
            f"{cell.shape}; take 'isotropic'"
        )
    thermostat = settings.thermostat_choice
    if thermostat and thermostat.is_pairwise and settings.barostat != "monte-carlo":
        # Its friction and noise are among the forces, but not in the virial.
        grouped = choice.is_piston and len(context.constraints.pairs)
        if grouped or len(fixed_atoms(context.model)):
            raise InputError(
                f"not implemented: the barostat '{settings.barostat}' with the thermostat "
                f"'{settings.thermostat}' and {'constraints' if grouped else 'fixed atoms'}; take "
                "the barostat 'monte-carlo'"
            )
    barostat = choice.build(context)
    barostat.isothermal = thermostat is not None
    return barostat
