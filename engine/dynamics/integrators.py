"""The integrators: what each is called, what it goes with, and how its kernel is built."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from colmol.engine.dynamics.choices import Choice, Context, StepTables

if TYPE_CHECKING:
    from colmol.engine.kernels.dynamics.integrator import Integrator
    from colmol.engine.kernels.dynamics.rigid_bodies import BodySet
    from colmol.engine.kernels.forces.evaluator import Evaluator


@dataclass(frozen=True, kw_only=True)
class IntegratorChoice(Choice):
    # It has either this, which is given the model's forces, or the next.
    build: Callable[[Context, Evaluator, StepTables], Integrator] | None = None
    # This shares the forces out among levels, and also returns the evaluator of the outermost.
    build_levels: Callable[[Context, StepTables], tuple[Integrator, Evaluator]] | None = None
    build_rigid: Callable[[Evaluator, StepTables, BodySet], Integrator] | None = None
    # The thermostat that it applies within its step, and so cannot do without.
    own_thermostat: str | None = None
    # The other choices that its name stands for.
    stands_for: Mapping[str, str] = field(default_factory=dict)
    # It extrapolates from earlier steps, so no kick or limit may change a velocity abruptly.
    needs_smooth_motion: bool = False
    takes_constraints: bool = True
    takes_pairwise_thermostat: bool = False
    takes_piston: bool = True
    # It may undo a step, so each must be reversible.
    rejects_steps: bool = False
    makes_groups_rigid: bool = False


def _verlet(context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.integrator import Integrator

    return Integrator(evaluator, tables)


def _rigid_verlet(evaluator: Evaluator, tables: StepTables, bodies: BodySet) -> Integrator:
    from colmol.engine.kernels.dynamics.rigid_schemes import RigidVerlet

    return RigidVerlet(evaluator, tables, bodies)


def _beeman(context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.schemes import Beeman

    return Beeman(evaluator, tables, context.settings.beeman_mixing)


def _baoab(context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.schemes import Baoab

    return Baoab(evaluator, tables)


def _stochastic(context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.schemes import Stochastic

    return Stochastic(evaluator, tables, context.settings.friction)


def _ghmc(context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.schemes import Ghmc

    return Ghmc(evaluator, tables, any(term.is_polarizable for term in context.model.terms))


def _respa(context: Context, tables: StepTables) -> tuple[Integrator, Evaluator]:
    from colmol.engine.dynamics.multiple_steps import respa

    return respa(context, tables)


def _respa1(context: Context, tables: StepTables) -> tuple[Integrator, Evaluator]:
    from colmol.engine.dynamics.multiple_steps import respa1

    return respa1(context, tables)


def _gear(name: str, context: Context, evaluator: Evaluator, tables: StepTables) -> Integrator:
    from colmol.engine.kernels.dynamics.schemes import Gear

    return Gear(evaluator, tables, name)


def _rigid_gear(name: str, evaluator: Evaluator, tables: StepTables, bodies: BodySet) -> Integrator:
    from colmol.engine.kernels.dynamics.rigid_schemes import RigidGear

    return RigidGear(evaluator, tables, bodies, name)


def _gear_choice(name: str, summary: str) -> IntegratorChoice:
    return IntegratorChoice(
        summary=summary,
        build=partial(_gear, name),
        build_rigid=partial(_rigid_gear, name),
        needs_smooth_motion=True,
        takes_constraints=False,
        takes_piston=False,
    )


INTEGRATORS = {
    "verlet": IntegratorChoice(
        summary="Velocity Verlet.",
        build=_verlet,
        build_rigid=_rigid_verlet,
        takes_pairwise_thermostat=True,
    ),
    "beeman": IntegratorChoice(
        summary="Verlet's positions, with better velocities (Beeman, J. Comput. Phys. 20, 130).",
        options=("beeman_mixing",),
        build=_beeman,
    ),
    "baoab": IntegratorChoice(
        summary="Langevin dynamics by the BAOAB splitting (Leimkuhler and Matthews, Proc. R. Soc. "
        "A 472, 20160138).",
        build=_baoab,
        own_thermostat="langevin",
    ),
    "stochastic": IntegratorChoice(
        summary="Langevin dynamics by the impulse method (Skeel and Izaguirre, Mol. Phys. 100, "
        "3885).",
        build=_stochastic,
        own_thermostat="langevin",
        takes_piston=False,
    ),
    "ghmc": IntegratorChoice(
        summary="Generalized hybrid Monte Carlo: Langevin dynamics without an error from the time "
        "step (Horowitz, Phys. Lett. B 268, 247).",
        prefers={"barostat": "monte-carlo"},
        build=_ghmc,
        own_thermostat="langevin",
        takes_piston=False,
        rejects_steps=True,
    ),
    "nose-hoover": IntegratorChoice(
        summary='Velocity Verlet in "npt" with the thermostat and barostat "nose-hoover", as in '
        "Tinker.",
        build=_verlet,
        build_rigid=_rigid_verlet,
        stands_for={"ensemble": "npt", "thermostat": "nose-hoover", "barostat": "nose-hoover"},
    ),
    "respa": IntegratorChoice(
        summary="Shorter steps for valence terms and restraints (Tuckerman, Berne and Martyna, J. "
        "Chem. Phys. 97, 1990).",
        options=("inner_steps", "inner_dt"),
        build_levels=_respa,
    ),
    "respa1": IntegratorChoice(
        summary="Langevin dynamics with three time steps: for valence terms, for short-range "
        "forces and for the rest (Lagardère, Aviat and Piquemal, J. Phys. Chem. Lett. 10, 2593).",
        options=("inner_dt", "middle_dt", "short_cutoff", "short_vdw_cutoff"),
        prefers={"barostat": "langevin"},
        build_levels=_respa1,
        own_thermostat="langevin",
    ),
    "gear": _gear_choice("gear", "Gear's predictor-corrector with six values."),
    "gear3": _gear_choice("gear3", "The same with derivatives up to the third."),
    "gear4": _gear_choice("gear4", "The same with derivatives up to the fourth."),
    "rigidbody": IntegratorChoice(
        summary='Velocity Verlet with `bodies="groups"`, as in Tinker.',
        build=_verlet,
        build_rigid=_rigid_verlet,
        takes_pairwise_thermostat=True,
        makes_groups_rigid=True,
    ),
}
