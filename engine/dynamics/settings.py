"""What decides a trajectory, apart from the system and the model."""

import dataclasses
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from colmol.engine.base.options import OneOf, check_ranges, declarations
from colmol.engine.base.validation import require_count
from colmol.engine.dynamics.barostats import BAROSTATS, PRESSURE_COUPLINGS, BarostatChoice
from colmol.engine.dynamics.choices import ENSEMBLES, Choice
from colmol.engine.dynamics.integrators import INTEGRATORS, IntegratorChoice
from colmol.engine.dynamics.options import DYNAMICS, DynamicsOptions
from colmol.engine.dynamics.thermostats import THERMOSTATS, ThermostatChoice
from colmol.engine.errors import InputError, InputWarning, require_choice

# The options that select a declaration. Each comes after those that can make it apply.
CHOICES: Mapping[str, Mapping[str, Choice]] = {
    "ensemble": ENSEMBLES,
    "integrator": INTEGRATORS,
    "thermostat": THERMOSTATS,
    "barostat": BAROSTATS,
    "pressure_coupling": PRESSURE_COUPLINGS,
}
_OPTIONS = declarations(DynamicsOptions)


def choices_with(option: str) -> dict[str, list[str]]:
    """Return the choices under which an option applies, by selector; none if it always does."""
    found = {
        selector: [name for name, choice in choices.items() if option in choice.options]
        for selector, choices in CHOICES.items()
    }
    return {selector: names for selector, names in found.items() if names}


@dataclass(frozen=True, kw_only=True)
class Dynamics(DynamicsOptions):
    """The options of dynamics, checked, with the declarations that they select."""

    def __post_init__(self) -> None:
        require_choice("the method of dynamics", self.method, DYNAMICS)
        require_choice("whole_motion", self.whole_motion, ("removed", "stopped", "kept"))
        # A key file may name a barostat that colmol lacks, as long as the run does not use it.
        for selector in filter(self.applies, CHOICES):
            OneOf(tuple(CHOICES[selector])).check(selector, getattr(self, selector))
        check_ranges(self, _OPTIONS)
        if self.degrees_of_freedom is not None:
            require_count("degrees_of_freedom", self.degrees_of_freedom, 1)

    @property
    def integrator_choice(self) -> IntegratorChoice:
        return INTEGRATORS[self.integrator]

    @property
    def thermostat_choice(self) -> ThermostatChoice | None:
        return THERMOSTATS[self.thermostat] if ENSEMBLES[self.ensemble].has_thermostat else None

    @property
    def barostat_choice(self) -> BarostatChoice | None:
        return BAROSTATS[self.barostat] if ENSEMBLES[self.ensemble].has_barostat else None

    def applies(self, option: str) -> bool:
        conditions = choices_with(option)
        return not conditions or any(
            self.applies(selector) and str(getattr(self, selector)) in names
            for selector, names in conditions.items()
        )

    def with_implied_defaults(self, given: Collection[str], stated: Collection[str]) -> Self:
        """Fill in what follows from the choices. The options that the caller has `given` win over
        those of the input; `stated` names both."""
        implied: dict[str, Any] = {}
        if own := self.integrator_choice.own_thermostat:
            other = not self.thermostat_choice or ("thermostat" in given and self.thermostat != own)
            # Verlet could not take over the long step of several levels.
            if other and "integrator" not in given and not self.integrator_choice.build_levels:
                implied["integrator"] = DynamicsOptions.integrator
            elif "thermostat" not in given:
                implied["thermostat"] = own
        for name, value in self.integrator_choice.stands_for.items():
            if name not in given:
                implied[name] = value
            elif getattr(self, name) != value and "integrator" not in given:
                implied["integrator"] = DynamicsOptions.integrator
        for selector, choices in CHOICES.items():
            if choice := choices.get(str(implied.get(selector, getattr(self, selector)))):
                implied |= {name: x for name, x in choice.defaults.items() if name not in stated}
                for name in choice.prefers.keys() - given:
                    if getattr(self, name) == getattr(DynamicsOptions, name):
                        implied[name] = choice.prefers[name]
        return dataclasses.replace(self, **implied)

    def check_effect(self, given: Collection[str]) -> None:
        """Warn of given options that do not apply, and refuse those of another integrator."""
        for name in (name for name in _OPTIONS if name in given):
            if (needed := _OPTIONS[name].needs) and getattr(self, needed) is None:
                raise InputError(f"`{name}` needs `{needed}`")
            if self.applies(name):
                continue
            if list(conditions := choices_with(name)) == ["integrator"]:
                owners = " or ".join(f"'{owner}'" for owner in conditions["integrator"])
                cause = f"`{name}` belongs to the integrator {owners}"
                raise InputError(f"{cause}, and this run's is '{self.integrator}'")
            selector = next(filter(self.applies, conditions), "ensemble")
            cause = f"`{name}` has no effect with the {selector} '{getattr(self, selector)}'"
            warnings.warn(cause, InputWarning, stacklevel=4)
        barostat = self.barostat_choice
        if barostat and not (self.thermostat_choice or barostat.keeps_enthalpy):
            warnings.warn(
                f"the barostat '{self.barostat}' does not conserve the enthalpy, as 'nose-hoover' "
                "does",
                InputWarning,
                stacklevel=4,
            )

    def refuse_contradictions(self) -> None:
        integrator, thermostat = self.integrator_choice, self.thermostat_choice
        named = f"the integrator '{self.integrator}'"
        coupled = f"the thermostat '{self.thermostat}'"
        if (own := integrator.own_thermostat) and not (thermostat and self.thermostat == own):
            other = coupled if thermostat else f"the ensemble '{self.ensemble}'"
            remedy = "; take 'verlet', with a shorter dt" if integrator.build_levels else ""
            raise InputError(f"{named} has friction, which contradicts {other}{remedy}")
        for name, value in integrator.stands_for.items():
            if (other := getattr(self, name)) != value:
                cause = f"{named} has the {name} '{value}', which contradicts '{other}'"
                raise InputError(f"{cause}; take 'verlet'")
        if self.method == "bd" and not (self.ensemble == "nvt" and self.temperature):
            raise InputError("Brownian dynamics needs the ensemble 'nvt' and a temperature above 0")
        if integrator.needs_smooth_motion and thermostat and thermostat.kicks_atoms:
            raise InputError(f"{named} needs smooth motion, and not '{self.thermostat}'")
        if integrator.needs_smooth_motion and self.temperature_limit is not None:
            raise InputError(f"{named} does not go with a temperature_limit")
        if thermostat and thermostat.is_pairwise:
            if not integrator.takes_pairwise_thermostat:
                raise InputError(f"{named} does not go with {coupled}; take 'verlet'")
            if self.energy_jump is not None:
                raise InputError(f"{coupled} acts within a step, so it takes no energy_jump")
        if self.temperature_limit is not None and self.energy_jump is not None:
            raise InputError("a temperature_limit removes energy, which contradicts an energy_jump")
        for name in ("temperature_limit", "energy_jump") if integrator.rejects_steps else ():
            if getattr(self, name) is not None:
                raise InputError(f"{named} judges each step by its energy, so it takes no {name}")
        if (barostat := self.barostat_choice) and barostat.is_piston:
            piston = f"the barostat '{self.barostat}'"
            if not integrator.takes_piston:
                cause = f"not implemented: {piston} with {named}"
                raise InputError(f"{cause}; take the barostat 'monte-carlo', or 'verlet'")
            if self.pressure_coupling == "anisotropic":
                cause = f"not implemented: {piston} with the pressure coupling 'anisotropic'"
                raise InputError(f"{cause}; take the barostat 'monte-carlo' or 'bussi'")
        for name, choice in ((self.thermostat, thermostat), (self.barostat, barostat)):
            if thermostat and choice and choice.needs_temperature and self.temperature == 0:
                raise InputError(f"'{name}' needs a temperature above 0")
