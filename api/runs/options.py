"""The options of `run`, which add to those of `engine/dynamics/options.py`.

The flags of `colmol run`, the checks and the docstring's list of parameters follow from these
declarations. A new option needs one of them, and a line in the signature of `run`.
"""

from __future__ import annotations

import dataclasses
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from colmol.engine.base.limits import MOST_STEPS
from colmol.engine.base.options import (
    Count,
    Finite,
    Flag,
    InstanceOf,
    OneOf,
    Positive,
    check_ranges,
    declarations,
    option,
)
from colmol.engine.dynamics.options import DYNAMICS, MC, MD, METHODS, DynamicsOptions
from colmol.engine.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from colmol.engine.dynamics.stages import Stage
    from colmol.engine.monte_carlo.moves import Move
    from colmol.engine.monte_carlo.plan import Coupling, Umbrella, Widom
    from colmol.engine.requests import Sampled
    from colmol.engine.simulation_setup import Setup
    from colmol.engine.system.system import System

_BY_ATOM = "It is one number, one for each atom, or a mapping from the names of atoms."
_BY_NAME = Flag(metavar="[NAME=]D", repeated=True)


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions:
    """How long a run is, and what it writes."""

    steps: int = option(
        1000,
        "The number of steps, or of passes of Monte Carlo.",
        details="A pass is one attempt for each atom. With `stages`, it is their total.",
        valid=Count(0, MOST_STEPS),
    )
    save_every: int = option(100, "Steps between frames.", valid=Count(1))
    report_every: int | None = option(
        None,
        "Steps between thermodynamic samples.",
        details="By default, dynamics takes `save_every` but at most 100, or fewer to divide a "
        "`macrostep`. Monte Carlo samples each pass, up to 200,000 times in all.",
        valid=Count(1),
    )
    discard: int | None = option(
        None,
        "The first steps, which are left out of the averages.",
        details="Monte Carlo tunes the sizes of moves in them. By default they are a fifth of the "
        "passes if there is a size to tune, all stages but the last, or else none.",
        valid=Count(0),
    )
    save_velocity: bool = option(False, "Save velocities with each frame.", methods=MD)
    save_force: bool = option(False, "Save forces with each frame.", methods=DYNAMICS)
    save_induced: bool = option(False, "Save induced dipoles with each frame.", methods=DYNAMICS)


@dataclass(frozen=True, kw_only=True)
class RunOptions(DynamicsOptions, ScheduleOptions):
    """The caller's options; after `completed_by`, also those of the input. The rest are defaults.

    `given` names those of the caller, and `stated` those of either.
    """

    fast: bool = option(
        False,
        "Take the fastest integrator, time step and masses that are validated for the model.",
        details="A warning says what was chosen and what it costs. `steps` count the long steps.",
        methods=MD,
        from_input=False,
    )
    constraints: str | Sequence[str] | None = option(
        None,
        "The bonds and angles to constrain, at the model's ideal values.",
        details='The names are "water", "h-bonds", "all-bonds", "h-angles" and "all-angles".',
        valid=InstanceOf(Iterable, "a name, or a list of names"),
        methods=DYNAMICS,
        flag=Flag(metavar="water|h-bonds|all-bonds|h-angles|all-angles", repeated=True),
    )
    hydrogen_mass: float | None = option(
        None,
        "Repartition mass from their bonded atoms until hydrogens have this much.",
        unit="Da",
        valid=Positive(),
        methods=MD,
    )
    bodies: str | Iterable[ArrayLike] | None = option(
        None,
        "What moves as rigid bodies.",
        details='These are the "molecules", a key file\'s "groups", or lists of indices of atoms.',
        methods=DYNAMICS,
        flag=Flag(name="body", metavar="molecules|groups|ATOMS", repeated=True),
    )
    diffusion: ArrayLike | Mapping[str, float] | None = option(
        None,
        "The translational diffusion coefficient.",
        details=_BY_ATOM,
        unit="Å²/ps",
        methods=("bd",),
        implies="bd",
        flag=_BY_NAME,
    )
    rotational_diffusion: ArrayLike | Mapping[str, float] | None = option(
        None,
        "The rotational diffusion coefficient of rigid bodies.",
        details=_BY_ATOM,
        unit="rad²/ps",
        methods=("bd",),
        flag=_BY_NAME,
    )
    stages: Sequence[Stage] | None = option(
        None,
        "The stages that make the run a protocol; see `colmol.stages`.",
        methods=MD,
        from_input=False,
        flag=Flag(
            name="stage",
            metavar="NAME:KEY=VALUE,...",
            help="A stage of a protocol.",
            repeated=True,
        ),
    )
    moves: Sequence[Move] | None = option(
        None,
        "The trial moves; see `colmol.moves`.",
        default_text="those of the input, or else the usual ones for the system",
        methods=MC,
        implies="mc",
        from_input=False,
        flag=None,
    )
    ph: float | None = option(
        None,
        "The pH, for titrating sites.",
        unit="dimensionless",
        valid=Finite(),
        methods=MC,
        needs_move="ChangeCharge",
    )
    macrostep: int | None = option(
        None,
        "Passes between checks of the running energy, or steps of one sample of diffusion.",
        valid=Count(1),
        default_text="a twentieth of the steps",
        methods=("mc", "bd"),
    )
    umbrella: Umbrella | None = option(
        None, "A bias on the distance between two atoms.", methods=MC, from_input=False, flag=None
    )
    widom: Widom | Sequence[Widom] | None = option(
        None,
        "Test insertions, for excess chemical potentials.",
        methods=MC,
        from_input=False,
        flag=None,
    )
    coupling: Coupling | None = option(
        None,
        "A coupling parameter, for thermodynamic integration.",
        methods=MC,
        from_input=False,
        flag=None,
    )
    precision: str = option(
        "mixed",
        "The precision of pair and mesh arithmetic. Monte Carlo is always in double.",
        valid=OneOf(("mixed", "double")),
    )
    threads: int | None = option(
        None,
        "The number of threads, which changes no bit of the result. Monte Carlo takes one.",
        default_text="the cores that are of use",
    )
    overwrite: bool = option(False, "Replace existing output.", from_input=False)
    progress: bool = option(False, "Show progress on standard error.", from_input=False, flag=None)
    observer: Callable[[int, System], Mapping[str, Any] | None] | None = option(
        None,
        "A function that is called with the step and the `System` at each saved frame.",
        details="Numbers that it returns by name become the series `observed_<name>`; under "
        '"group" it may return a label for each atom.',
        from_input=False,
        flag=None,
    )
    analyses: Mapping[str, Sampled] | None = option(
        None,
        "Analyses to add to those of the input. Their results are kept in the store.",
        valid=InstanceOf(Mapping, "a mapping from labels to Sampled"),
        from_input=False,
        flag=None,
    )
    given: frozenset[str] = frozenset()
    stated: frozenset[str] = frozenset()

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """Take the caller's options, and check their ranges. None counts as not given."""
        values = {name: value for name, value in arguments.items() if value is not None}
        names = frozenset(values)
        options = cls(**{"seed": secrets.randbits(53), **values}, given=names, stated=names)
        check_ranges(options, OPTIONS)
        return options

    def completed_by(self, settings: Mapping[str, Any]) -> Self:
        """Take from an input's settings what the caller left open.

        Only the schedule is checked here: a method checks the settings that it uses.
        """
        values = {
            name: settings[name]
            for name in _FROM_INPUT - self.given
            if settings.get(name) is not None
        }
        options = dataclasses.replace(self, **values, stated=self.stated | values.keys())
        check_ranges(options, _SCHEDULE)
        return options

    def with_method(self, setup: Setup) -> Self:
        """Settle the method. An option of another one is refused, not ignored."""
        given = [each for each in OPTIONS.values() if each.name in self.given]
        implied = [each.implies for each in given if each.implies]
        if "method" in self.given:
            method = self.method
        elif implied:
            method = "mc" if "mc" in implied else implied[0]
        else:
            of_monte_carlo = any("mc" in x.methods and "md" not in x.methods for x in given)
            usual = "mc" if of_monte_carlo or setup.monte_carlo is not None else "md"
            method = str(setup.settings.get("method", usual))
        OneOf(tuple(METHODS)).check("method", method)
        for each in given:
            if method not in each.methods and getattr(self, each.name) is not False:
                names = METHODS if "bd" in (method, each.methods[0]) else _WITHOUT_BROWNIAN
                cause = f"`{each.name}` is an option of {names[each.methods[0]]}"
                raise InputError(f"{cause}, and this run is {names[method]}")
        return dataclasses.replace(self, method=method)


OPTIONS = declarations(RunOptions)
_SCHEDULE = declarations(ScheduleOptions)
_WITHOUT_BROWNIAN = METHODS | {"md": "dynamics"}
_FROM_INPUT = {item.name for item in dataclasses.fields(DynamicsOptions)} - {"method"}
_FROM_INPUT |= {name for name, each in OPTIONS.items() if each.from_input} - {"method"}
