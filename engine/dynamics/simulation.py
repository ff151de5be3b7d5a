"""A molecular dynamics run in memory."""

import warnings

import numpy as np

from colmol.engine.base import units
from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.checkpoints import Checkpoint, require_like
from colmol.engine.base.validation import require_count
from colmol.engine.diagnosis import (
    cause_of,
    refuse_bad_start,
    refuse_far_atoms,
    refuse_hard_parts,
    refuse_wild_energies,
    refuse_wild_forces,
)
from colmol.engine.dynamics.assembly import build_integrator
from colmol.engine.dynamics.centre_of_mass import remove_com_motion
from colmol.engine.dynamics.choices import ENSEMBLES
from colmol.engine.dynamics.constraints import build_constraints, split_rigid_terms
from colmol.engine.dynamics.dpd_thermostat import DpdThermostat
from colmol.engine.dynamics.rigid_bodies import BodyTables, body_numbers, without_inner_rules
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError, InputWarning, SimulationError
from colmol.engine.forces.compilation import compile_model, fixed_atoms, virtual_sites
from colmol.engine.kernels.dynamics.integrator import ENERGY_JUMPED
from colmol.engine.kernels.forces.force import Status
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.body_frames import has_orientations
from colmol.engine.terms.coarse.mesoscale import Diffusion

_COMPONENTS = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
_ROUNDING = 1e-12  # K; what is left of a draw when there is only centre-of-mass motion
_BLOWN_UP = (Status.MOVED_TOO_FAR, Status.CONSTRAINT_FAILED)


class Simulation:
    """Starts from a system, or goes on from a checkpoint to the same bits as an unbroken run.

    A step is: the integrator's kicks and drifts, each with its constraints and with the barostat
    before the forces; then the thermostat, and the removal of centre-of-mass motion. What happens
    in a step depends on its absolute number alone.
    """

    def __init__(
        self,
        system: System,
        model: Model,
        settings: Dynamics,
        platform: Platform,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.settings, self.platform, self._names = settings, platform, model.term_names
        if settings.barostat_choice and settings.pressure_coupling == "anisotropic":
            shape = "triclinic" if system.cell.shape == "orthorhombic" else system.cell.shape
            system = system.replace(cell=system.cell.replace(shape=shape))
        self._system = system
        settings.refuse_contradictions()
        refuse_hard_parts(system, model, "dynamics")
        fixed = fixed_atoms(model)
        if settings.barostat_choice and not system.cell.periodic:
            raise InputError(f"the ensemble '{settings.ensemble}' needs a periodic cell")
        model, body = without_inner_rules(system, model, fixed), body_numbers(system, model)
        warns = checkpoint is None and settings.method == "md"
        mass = _masses(system, model, body, warns=warns) / units.KINETIC_PER_KCAL
        if not mass.any():
            raise InputError("the system has no degree of freedom that could move")
        self.mass = self._weights(model, mass)
        outside = any(term.acts_from_outside for term in model.terms)
        removes_com_motion = settings.method == "md" and settings.whole_motion != "kept"
        thermostat = settings.thermostat_choice
        kicked = thermostat is not None and thermostat.kicks_atoms
        self._isolated = removes_com_motion and not (len(fixed) or kicked or outside)

        bodies = BodyTables.of(system, model, mass) if has_orientations(system, model) else None
        if settings.method == "md" and body.max() + 1 == len(body):
            bodies = None
        constraints = build_constraints(system, model, self.mass, platform)
        self._n_constraints = constraints.count
        flexible, rigid = split_rigid_terms(model, constraints.rigid_pairs, body)
        if checkpoint is None:
            free = (
                3 * len(bodies.mass) + bodies.n_rotational if bodies else 3 * np.count_nonzero(mass)
            )
            self.degrees_of_freedom = self._degrees_of_freedom(int(free) - constraints.count)
        else:
            self.degrees_of_freedom = int(checkpoint["degrees_of_freedom"])
            require_count("degrees_of_freedom", self.degrees_of_freedom, 1)
        self._integrator, self._evaluator = build_integrator(
            system,
            flexible,
            settings,
            platform,
            self.mass,
            constraints,
            bodies,
            self.degrees_of_freedom,
            self._isolated,
        )
        self._dpd_thermostat = None
        if thermostat and thermostat.is_pairwise:
            self._dpd_thermostat = DpdThermostat(
                model, settings, self._evaluator, mass, self.velocity
            )
        if checkpoint is None:
            refuse_bad_start(system, model)
            self._start(rigid)
            self._warn_of_idle_torques(model, bodies)
        else:
            self._restore(checkpoint)

    @property
    def step(self) -> int:
        return self._integrator.step

    @property
    def time(self) -> float:
        return self.step * self.settings.dt

    @property
    def system(self) -> System:
        """The present state, with positions that were never wrapped."""
        return self._system.replace(
            position=self._evaluator.position,
            velocity=self._integrator.velocity,
            orientation=self._evaluator.orientation,
            cell=self.cell,
        )

    @property
    def position(self) -> Floats:
        return self._evaluator.position

    @property
    def orientation(self) -> Floats | None:
        return self._evaluator.orientation

    @property
    def cell(self) -> Cell:
        cell = self._system.cell
        resizes = self.settings.barostat_choice
        return cell.replace(vectors=self._evaluator.vectors) if resizes else cell

    @property
    def force(self) -> Floats:
        return self._integrator.force

    @property
    def induced_dipole(self) -> Floats | None:
        return self._evaluator.induced_dipole()

    @property
    def velocity(self) -> Floats:
        """It may be changed in place, if `project_velocities` follows."""
        return self._integrator.velocity

    @property
    def squares(self) -> Floats:
        """The squares of the velocities, summed over the steps taken with `sums_squares`."""
        return self._integrator.squares

    @property
    def temperature(self) -> float:
        return 2 * self._integrator.kinetic_energy() / (self.degrees_of_freedom * units.BOLTZMANN)

    @property
    def trials(self) -> dict[str, list[int]]:
        """Of the "volume" and of each "step", if they are tried: all trials, and the accepted."""
        arrays, names = self._integrator.arrays(), {"volume": "trials", "step": "step_trials"}
        return {move: arrays[name].tolist() for move, name in names.items() if name in arrays}

    def set_targets(self, ensemble: str, temperature: float, *, sums_squares: bool) -> None:
        """Switch the thermostat and barostat as in an ensemble, and set their temperature."""
        integrator, active = self._integrator, ENSEMBLES[ensemble]
        in_step = self.settings.integrator_choice.own_thermostat is not None
        integrator.thermostat_on = active.has_thermostat and not in_step
        integrator.barostat_on, integrator.sums_squared_velocities = (
            active.has_barostat,
            sums_squares,
        )
        for coupling in (integrator.thermostat, integrator.barostat):
            if coupling is not None:
                coupling.thermal_energy = units.BOLTZMANN * temperature
        if integrator.barostat is not None:
            integrator.barostat.isothermal = active.has_thermostat
        if self._dpd_thermostat is not None:
            self._dpd_thermostat.set(temperature, on=active.has_thermostat)

    def project_velocities(self, temperature: float | None = None) -> None:
        """Apply the constraints, remove centre-of-mass motion, and perhaps rescale."""
        self._check(self._integrator.constrain_velocities())
        self._remove_com_motion(self._evaluator.position, self.velocity)
        if temperature is not None and (present := self.temperature):
            self.velocity[:] *= np.sqrt(temperature / present)
        self._check(self._integrator.reset_history())

    def measure(self) -> None:
        """Prepare a `sample` of the starting state."""
        self._check(self._integrator.measure())

    def advance(self, n_steps: int, *, measure: bool = False) -> None:
        """Take steps. With `measure`, the last one also prepares a `sample`."""
        end = self.step + n_steps
        every = self.settings.remove_inertia_every if self._isolated else 0
        while self.step < end:
            stop = min(end, (self.step // every + 1) * every) if every else end
            self._check(self._integrator.advance(stop - self.step, measure and stop == end))
            if every and stop % every == 0:
                self._remove_com_motion(self._evaluator.position, self.velocity)

    def sample(self) -> dict[str, float]:
        """The thermodynamic state of a step that was measured."""
        by_term = self._integrator.energy + self._rigid_energy
        potential = float(by_term.sum())
        values = {"step": self.step, "time": self.time, "potential_energy": potential}
        values |= self._motion_sample(potential)
        if volume := self._evaluator.volume:
            # The lattice of a slab or a channel reaches beyond its walls.
            volume = self._system.cell.volume if self._system.cell.walled else volume
            values |= self._pressure(volume)
            values["volume"] = volume
            values["density"] = self._system.topology.mass.sum() * units.GRAMS_PER_CC / volume
            values |= self._conserved(values)
        names = (f"{name}_energy" for name in self._names)
        return values | dict(zip(names, by_term.tolist(), strict=False))

    def checkpoint(self) -> Checkpoint:
        state = {
            "step": self.step,
            "position": self._evaluator.position,
            "velocity": self._integrator.velocity,
            "cell": self.cell.vectors,
            "force": self._evaluator.force,
            "rigid_energy": self._rigid_energy,
            "degrees_of_freedom": self.degrees_of_freedom,
        }
        state |= {
            **self._evaluator.state(),
            **self._integrator.state(),
            **self._integrator.arrays(),
            **self._rotational_state(),
        }
        return {name: np.array(values) for name, values in state.items()}

    def _weights(self, model: Model, mass: Floats) -> Floats:
        """What resists the motion of each atom."""
        return mass

    def _degrees_of_freedom(self, free: int) -> int:
        settings, position = self.settings, self._system.position
        if settings.whole_motion == "removed":
            inner = free - self._remove_com_motion(position, np.zeros_like(position))
            # A lone body can still be observed in flight.
            flies = self._system.velocity is not None and not settings.remove_inertia_every
            free = free if inner < 1 and flies else inner
        if (counted := settings.degrees_of_freedom or free) < 1:
            raise InputError("the system has no degree of freedom that could move")
        return counted

    def _motion_sample(self, potential: float) -> dict[str, float]:
        kinetic = self._integrator.kinetic_energy()
        total = potential + kinetic
        return {"kinetic_energy": kinetic, "total_energy": total, "temperature": self.temperature}

    def _conserved(self, values: dict[str, float]) -> dict[str, float]:
        """The enthalpy in NPH; with a piston, also its energy less the heat from all baths."""
        choice, barostat = self.settings.barostat_choice, self._integrator.barostat
        if choice is None or barostat is None or self._dpd_thermostat is not None:
            return {}
        if self.settings.thermostat_choice and not choice.is_piston:
            return {}
        return {"conserved_energy": values["total_energy"] + barostat.energy(values["volume"])}

    def _pressure(self, volume: float) -> dict[str, float]:
        unit = units.ATM_PER_ENERGY_DENSITY * (self._evaluator.volume / volume)
        pressure = self._integrator.pressure * unit
        values = {"pressure": float(np.trace(pressure)) / 3}
        if self.settings.barostat_choice and self.settings.pressure_coupling != "isotropic":
            even = (pressure + pressure.T) / 2
            values |= {f"pressure_{name}": even[at] for name, at in _COMPONENTS.items()}
        return values

    def _rotational_state(self) -> dict[str, Floats]:
        both = {"orientation": self._evaluator.orientation, "torque": self._evaluator.torque}
        return {name: values for name, values in both.items() if values is not None}

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._rigid_energy = np.zeros_like(self._evaluator.energy)
        require_like(checkpoint, self.checkpoint())
        refuse_far_atoms(self._system.replace(position=checkpoint["position"]))
        self._integrator.step = int(checkpoint["step"])
        if "pressure" in checkpoint:  # an older store, which has nothing else of the integrator
            self._integrator.pressure[:] = checkpoint["pressure"] * np.eye(3)
        else:
            for name, values in self._integrator.arrays().items():
                values[:] = checkpoint[name]
        self._integrator.velocity[:] = checkpoint["velocity"]
        self._evaluator.position[:] = checkpoint["position"]
        self._evaluator.force[:] = checkpoint["force"]
        for name, values in self._rotational_state().items():
            values[:] = checkpoint[name]
        if not self._system.cell.walled:
            self._evaluator.vectors = checkpoint["cell"]
        self._rigid_energy = checkpoint["rigid_energy"]
        self._evaluator.restore(checkpoint)
        self._integrator.restore(checkpoint)

    def _apply_constraints(self) -> None:
        if status := self._integrator.constrain():
            raise InputError(f"in the starting structure, {self._cause(status)}")

    def _start_velocities(self) -> None:
        velocity, given = self._integrator.velocity, self._system.velocity
        mobile = self.mass > 0
        if given is None:
            noise = np.random.default_rng(self.settings.seed).normal(size=(mobile.sum(), 3))
            velocity[mobile] = noise / np.sqrt(self.mass[mobile, None])
        else:
            velocity[mobile] = given[mobile]
        self._apply_constraints()
        if given is None or self.settings.remove_inertia_every:
            self._remove_com_motion(self._evaluator.position, velocity)
        if given is None and (drawn := self.temperature) > _ROUNDING:
            velocity *= np.sqrt(self.settings.temperature / drawn)

    def _start(self, rigid: Model) -> None:
        self._start_velocities()
        start = self.system
        constant = compile_model(start, rigid, self.platform, moving=False, names=self._names)
        self._check(constant.compute())
        self._rigid_energy = constant.energy
        # A failure here comes again in `measure`, where it counts as one of the run.
        if self._integrator.measure() in (Status.OK, *_BLOWN_UP):
            refuse_wild_forces(start, self.force, for_dynamics=True)
            refuse_wild_energies(self._names, self._integrator.energy + self._rigid_energy)
            self._check(self._integrator.reset_history())

    def _warn_of_idle_torques(self, model: Model, bodies: BodyTables | None) -> None:
        if (torque := self._evaluator.torque) is None:
            return
        idle, lack = torque.any(axis=1) & (self.mass > 0), "moment of inertia"
        if self.settings.method == "bd":
            idle &= model.parts_of(Diffusion)[0].rotational is None
            lack = "rotational diffusion"
        elif bodies is not None:
            idle[bodies.atoms] &= np.repeat(~bodies.moment.any(axis=1), np.diff(bodies.first))
        if idle.any():
            atom = self._system.topology.describe(int(idle.argmax()))
            cause = f"{atom} feels a torque but has no {lack}, so it keeps its orientation"
            warnings.warn(cause, InputWarning, stacklevel=4)

    def _remove_com_motion(self, position: Floats, velocity: Floats) -> int:
        if not self._isolated:
            return 0
        return remove_com_motion(position, velocity, self.mass, not self._system.cell.periodic)

    def _cause(self, status: int) -> str:
        if status == ENERGY_JUMPED:
            return f"the total energy jumped by {self._integrator.energies[1]:.4g} kcal/mol"
        # An atom that has flown off is no longer near what sent it there.
        before = self._integrator.position_before_drift() if status in _BLOWN_UP else None
        return cause_of(status, self._evaluator, self._system, before)

    def _check(self, status: int) -> None:
        at_start = self.step == 0 and status != Status.MOVED_TOO_FAR
        if status and (at_start or status == Status.NOT_CONVERGED):
            raise SimulationError(f"the run failed at step {self.step}: {self._cause(status)}")
        if status:
            raise SimulationError(
                f"the run blew up at step {self.step}: {self._cause(status)}. The time step is "
                f"{self.settings.dt * 1000:g} fs; try a shorter one, or minimise first"
            )


def _masses(system: System, model: Model, body: Integers, *, warns: bool) -> Floats:
    """As in Tinker, an atom that has to move by itself but has no mass gets 1 Da."""
    given = system.topology.mass
    mass = np.where(np.bincount(body, given)[body] > 0, given, 1.0)
    mass[fixed_atoms(model)] = mass[virtual_sites(model)[0][:, 0]] = 0
    if warns and (massless := (given == 0) & (mass > 0)).any():
        first = system.topology.describe(int(massless.argmax()))
        warnings.warn(
            f"{massless.sum()} atoms, from {first} on, have no mass and are no virtual sites "
            "(four-site water needs `freeze water`); they move with a mass of 1 Da",
            InputWarning,
            stacklevel=4,
        )
    return mass
