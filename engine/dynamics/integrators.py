"""Put the compiled integrator together with its baths."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from colmol.engine import terms
from colmol.engine.base import units
from colmol.engine.base.arrays import Floats
from colmol.engine.dynamics.constraints import Constraints
from colmol.engine.dynamics.rigid_bodies import BodyTables
from colmol.engine.dynamics.settings import GEARS, PRESSURE_COUPLINGS, Dynamics
from colmol.engine.errors import InputError
from colmol.engine.forces.compilation import compile_model, virtual_sites
from colmol.engine.kernels.dynamics import barostats, brownian, rigid_schemes, schemes, thermostats
from colmol.engine.kernels.dynamics.integrator import Integrator
from colmol.engine.kernels.dynamics.motion import Constraint
from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model, Term
from colmol.engine.system.system import System
from colmol.engine.system.topology import fragments
from colmol.engine.terms.bonded.valence import BondedTerm
from colmol.engine.terms.coarse.mesoscale import Diffusion, SoftPairs
from colmol.engine.terms.coarse.rigid_bodies import BodyTerm
from colmol.engine.terms.nonbonded.pair_term import PairTerm

_RESCALE_EVERY = 10
_LONGEST_MOVE = 2.0  # Å in one step; a quarter of the cutoff, for coarser models
_FREE_FLIGHT = 1e6
_WILDEST_DRIFT = 10  # times the rms length of a Brownian step
_FAST = BondedTerm | terms.CentreRestraint


@dataclass(frozen=True)
class StepTables:
    mass: Floats  # as in `kernels/dynamics/motion.pxd`
    dt: float
    seed: int
    constraints: list[Constraint]
    thermostat: thermostats.Thermostat | None
    barostat: barostats.Barostat | None
    longest_move: float
    hottest: float
    largest_jump: float  # 0 for no guard
    largest_jump_share: float


def build_integrator(
    system: System,
    model: Model,
    settings: Dynamics,
    platform: Platform,
    mass: Floats,
    constraints: Constraints,
    bodies: BodyTables | None,
    degrees_of_freedom: int,
) -> tuple[Integrator, Evaluator]:
    """Return it with the evaluator that owns the positions and the cell."""
    if bodies is not None:
        tied = np.vstack([constraints.pairs, bodies.ties])
        constraints = dataclasses.replace(constraints, pairs=tied)
    tables = StepTables(
        mass=mass,
        dt=settings.dt,
        seed=settings.seed,
        constraints=constraints.solvers,
        thermostat=_thermostat(system, settings, constraints, degrees_of_freedom),
        barostat=_barostat(system, model, settings, mass, constraints),
        longest_move=_longest_move(model),
        hottest=3 * units.BOLTZMANN * (settings.temperature_limit or 0),
        largest_jump=settings.energy_jump or 0,
        largest_jump_share=settings.energy_jump_share,
    )

    def compiled(*, fast: bool, slow: bool) -> Evaluator:
        kept = [
            part
            for part in model.parts
            if not isinstance(part, Term) or (fast if isinstance(part, _FAST) else slow)
        ]
        own = Model(parts=tuple(kept))
        return compile_model(system, own, platform, moving=True, names=model.term_names)

    evaluator = compiled(fast=settings.integrator != "respa", slow=True)
    if settings.method == "bd":
        return _brownian(evaluator, tables, diffusion_of(model), settings, bodies), evaluator
    if settings.integrator in GEARS and constraints.count:
        cause = f"the integrator '{settings.integrator}' cannot hold constraints"
        raise InputError(f"{cause}; take 'verlet'")
    if bodies is not None:
        # Without a cell, the rotation of the whole is missing from both kinds of motion.
        apart = system.cell.periodic or settings.whole_motion != "removed"
        moving = degrees_of_freedom - bodies.turning if apart else None
        return _rigid(evaluator, tables, settings, bodies, moving), evaluator
    match settings.integrator:
        case "beeman":
            return schemes.Beeman(evaluator, tables, settings.beeman_mixing), evaluator
        case "baoab":
            return schemes.Baoab(evaluator, tables), evaluator
        case "stochastic":
            return schemes.Stochastic(evaluator, tables, settings.friction), evaluator
        case "respa":
            inner = compiled(fast=True, slow=False)
            return schemes.Respa(evaluator, tables, inner, settings.n_inner_steps), evaluator
        case name if name in GEARS:
            return schemes.Gear(evaluator, tables, name), evaluator
    return Integrator(evaluator, tables), evaluator


def _longest_move(model: Model) -> float:
    """Return the move in one step, in Å, beyond which the run has surely blown up."""
    ranges = [term.cutoff or 0 for term in model.terms if isinstance(term, PairTerm | BodyTerm)]
    ranges += [x.reach for term in model.parts_of(terms.TabulatedPairs) for x in term.tables]
    soft = [term.cutoff for term in model.parts_of(SoftPairs)]
    return max([_LONGEST_MOVE if model.terms else _FREE_FLIGHT, *(x / 4 for x in ranges), *soft])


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
    longest = max(tables.longest_move, _WILDEST_DRIFT * usual)
    tables = dataclasses.replace(tables, thermostat=None, longest_move=longest)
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
    evaluator: Evaluator,
    tables: StepTables,
    settings: Dynamics,
    bodies: BodyTables,
    moving: int | None,
) -> Integrator:
    """`moving` is the degrees of freedom of the centres, where those can be told apart."""
    if settings.integrator not in ("verlet", "rigidbody", *GEARS):
        raise InputError(
            f"not implemented: the integrator '{settings.integrator}' for rigid bodies; take "
            "'verlet', which goes with any thermostat, or 'gear'"
        )
    if settings.temperature_limit is not None:
        raise InputError("not implemented: a temperature_limit for rigid bodies")
    held, bath = BodySet(bodies), tables.thermostat
    if isinstance(bath, thermostats.Berendsen) and moving is not None:
        bath = rigid_schemes.SplitBerendsen(
            bath.thermal_energy, settings.dt, settings.tau_temperature, moving, bodies.turning, held
        )
    tables = dataclasses.replace(tables, constraints=[held, *tables.constraints], thermostat=bath)
    if settings.integrator in GEARS:
        return rigid_schemes.RigidGear(evaluator, tables, held, settings.integrator)
    return rigid_schemes.RigidVerlet(evaluator, tables, held)


def _thermostat(
    system: System, settings: Dynamics, constraints: Constraints, degrees_of_freedom: int
) -> thermostats.Thermostat | None:
    if settings.ensemble == "nve" or settings.has_pair_friction:
        return None
    thermal, n_atoms = units.BOLTZMANN * settings.temperature, system.n_atoms
    if settings.thermostat == "langevin":
        return thermostats.Langevin(thermal, settings.dt, settings.friction)
    if settings.thermostat == "andersen":
        chance = 1000 * settings.dt * settings.collision / math.cbrt(n_atoms) ** 2
        return thermostats.Andersen(thermal, chance, fragments(n_atoms, constraints.pairs))
    kinds: dict[str, type[thermostats.Bussi | thermostats.NoseHoover]] = {
        "bussi": thermostats.Bussi,
        "berendsen": thermostats.Berendsen,
        "nose-hoover": thermostats.NoseHoover,
    }
    kind = kinds[settings.thermostat]
    return kind(thermal, settings.dt, settings.tau_temperature, degrees_of_freedom)


def _barostat(
    system: System, model: Model, settings: Dynamics, mass: Floats, constraints: Constraints
) -> barostats.Barostat | None:
    if settings.ensemble != "npt":
        return None
    if system.cell.body_centred and settings.pressure_coupling != "isotropic":
        raise InputError(
            f"the pressure coupling '{settings.pressure_coupling}' would spoil the shape of the "
            f"{system.cell.shape}; take 'isotropic'"
        )
    common = (
        units.BOLTZMANN * settings.temperature,
        settings.pressure / units.ATM_PER_ENERGY_DENSITY,
        PRESSURE_COUPLINGS.index(settings.pressure_coupling),
    )
    if not settings.tries_volumes:
        compressibility = settings.compressibility * units.ATM_PER_ENERGY_DENSITY
        # A tight coupling would overshoot if it acted seldom.
        every = max(1, min(_RESCALE_EVERY, int(settings.tau_pressure / settings.dt / 5)))
        mobility = compressibility * settings.dt * every / settings.tau_pressure
        noise = settings.barostat == "bussi"
        return barostats.CellRescaling(*common, every, mobility, noise)
    # A molecule that reaches across the cell has no centre that could carry it.
    by_molecule = settings.volume_scale == "molecular" and not system.bonds_cross_cell
    if constraints.count and not by_molecule:
        cause = "bonds across the cell" if system.bonds_cross_cell else "volume_scale 'atomic'"
        raise InputError(f"the barostat 'monte-carlo' cannot hold constraints with {cause}")
    ties = [virtual_sites(model)[0][:, :2], constraints.pairs]
    body = fragments(system.n_atoms, np.vstack(ties + [system.topology.bonds] * by_molecule))
    share = mass / np.bincount(body, mass)[body]
    return barostats.CellTrials(*common, settings.volume_every, settings.volume_move, body, share)
