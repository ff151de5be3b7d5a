"""A molecular dynamics run in memory."""

import warnings

import numpy as np

from colmol.engine import units
from colmol.engine.arrays import Floats
from colmol.engine.checkpoints import Checkpoint
from colmol.engine.diagnosis import cause_of, refuse_hard_parts, refuse_overlaps, refuse_wild_forces
from colmol.engine.dynamics.constraints import build_constraints, split_rigid_terms
from colmol.engine.dynamics.inertia import remove_inertia
from colmol.engine.dynamics.settings import Dynamics
from colmol.engine.errors import InputError, InputWarning, SimulationError
from colmol.engine.hardware import Platform
from colmol.engine.kernels.baths import Bussi, CellRescaling, Langevin, Thermostat
from colmol.engine.kernels.force import Status
from colmol.engine.kernels.verlet import Verlet
from colmol.engine.lowering.model import compile_model, fixed_atoms, virtual_sites
from colmol.engine.model import Model
from colmol.engine.system import System
from colmol.engine.terms.pairs import PairTerm

_BAROSTAT_EVERY = 10
_LONGEST_MOVE = 2.0  # Å in one step; a quarter of the cutoff, for coarser models


class Simulation:
    """Starts from a system, or goes on from a checkpoint to the same bits as an unbroken run.

    A step is: half a kick, the drift, position constraints, the barostat, forces, half a kick,
    velocity constraints, the thermostat, and the removal of inertia. What happens in a step depends
    on its absolute number alone.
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
        self._system = system
        refuse_hard_parts(system, model, "dynamics")
        fixed = fixed_atoms(model)
        if settings.ensemble == "npt" and (len(fixed) or not system.cell.periodic):
            raise InputError("the ensemble 'npt' needs a periodic cell, and no fixed atoms")
        # As in Tinker, an atom that has to move but has no mass gets 1 Da.
        mass = np.where(system.topology.mass > 0, system.topology.mass, 1.0)
        mass[fixed] = mass[virtual_sites(model)[0][:, 0]] = 0
        self._mass = mass / units.KINETIC_PER_KCAL
        outside = any(term.acts_from_outside for term in model.terms)
        self._isolated = not (len(fixed) or settings.has_friction or outside)
        if checkpoint is None and (massless := (system.topology.mass == 0) & (mass > 0)).any():
            first = system.topology.describe(int(massless.argmax()))
            warnings.warn(
                f"{massless.sum()} atoms, from {first} on, have no mass and are no virtual sites "
                "(four-site water needs `freeze water`); they move with a mass of 1 Da",
                InputWarning,
                stacklevel=3,
            )

        constraints = build_constraints(system, model, self._mass, platform)
        flexible, rigid = split_rigid_terms(model, constraints.rigid_pairs)
        self._evaluator = compile_model(system, flexible, platform, moving=True)
        if checkpoint is None:
            free = 3 * np.count_nonzero(mass) - constraints.count
            free -= self._remove_inertia(np.zeros_like(system.position))
            self.degrees_of_freedom = settings.degrees_of_freedom or int(free)
        else:
            self.degrees_of_freedom = int(checkpoint["degrees_of_freedom"])
        if self.degrees_of_freedom < 1:
            raise InputError("the system has no degree of freedom that could move")
        cutoffs = [term.cutoff / 4 for term in model.parts_of(PairTerm) if term.cutoff]
        self._integrator = Verlet(
            self._evaluator,
            self._mass,
            settings.dt,
            settings.seed,
            constraints.solvers,
            self._thermostat(),
            self._barostat(),
            max([_LONGEST_MOVE, *cutoffs]),
        )
        if checkpoint is None:
            refuse_overlaps(system, model)
            self._start(rigid)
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
            cell=self._system.cell.replace(vectors=self._evaluator.vectors),
        )

    @property
    def force(self) -> Floats:
        return self._evaluator.force

    @property
    def induced_dipole(self) -> Floats | None:
        return self._evaluator.induced_dipole()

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
                self._remove_inertia(self._integrator.velocity)

    def sample(self) -> dict[str, float]:
        """The thermodynamic state of a step that was measured."""
        by_term = self._evaluator.energy + self._rigid_energy
        potential, kinetic = float(by_term.sum()), self._integrator.kinetic_energy()
        values = {
            "step": self.step,
            "time": self.time,
            "potential_energy": potential,
            "kinetic_energy": kinetic,
            "total_energy": potential + kinetic,
            "temperature": 2 * kinetic / (self.degrees_of_freedom * units.BOLTZMANN),
        }
        if volume := self._evaluator.volume:
            values["pressure"] = self._integrator.pressure * units.ATM_PER_ENERGY_DENSITY
            values["volume"] = volume
            values["density"] = self._system.topology.mass.sum() * units.GRAMS_PER_CC / volume
        names = (f"{name}_energy" for name in self._names)
        return values | dict(zip(names, by_term.tolist(), strict=False))

    def checkpoint(self) -> Checkpoint:
        state = {
            "step": self.step,
            "position": self._evaluator.position,
            "velocity": self._integrator.velocity,
            "cell": self._evaluator.vectors,
            "force": self._evaluator.force,
            "pressure": self._integrator.pressure,
            "rigid_energy": self._rigid_energy,
            "degrees_of_freedom": self.degrees_of_freedom,
        }
        state |= self._evaluator.state()
        return {name: np.array(values) for name, values in state.items()}

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._integrator.step = int(checkpoint["step"])
        self._integrator.pressure = float(checkpoint["pressure"])
        self._integrator.velocity[:] = checkpoint["velocity"]
        self._evaluator.position[:] = checkpoint["position"]
        self._evaluator.force[:] = checkpoint["force"]
        self._evaluator.vectors = checkpoint["cell"]
        self._rigid_energy = checkpoint["rigid_energy"]
        self._evaluator.restore(checkpoint)

    def _start(self, rigid: Model) -> None:
        velocity, given = self._integrator.velocity, self._system.velocity
        mobile = self._mass > 0
        if given is None:
            noise = np.random.default_rng(self.settings.seed).normal(size=(mobile.sum(), 3))
            velocity[mobile] = noise / np.sqrt(self._mass[mobile, None])
        else:
            velocity[mobile] = given[mobile]
        if status := self._integrator.constrain():
            raise InputError(f"in the starting structure, {self._cause(status)}")
        if given is None or self.settings.remove_inertia_every:
            self._remove_inertia(velocity)
        if given is None:
            wanted = self.degrees_of_freedom * self._thermal_energy / 2
            velocity *= np.sqrt(wanted / self._integrator.kinetic_energy())

        start = self.system
        constant = compile_model(start, rigid, self.platform, moving=False, names=self._names)
        self._check(constant.compute())
        self._rigid_energy = constant.energy
        # A failure here comes again in `measure`, where it counts as one of the run.
        if not self._evaluator.compute():
            refuse_wild_forces(start, self._evaluator.force, for_dynamics=True)

    def _remove_inertia(self, velocity: Floats) -> int:
        if not self._isolated:
            return 0
        rotation = not self._system.cell.periodic
        return remove_inertia(self._evaluator.position, velocity, self._mass, rotation)

    @property
    def _thermal_energy(self) -> float:
        return units.BOLTZMANN * self.settings.temperature

    def _thermostat(self) -> Thermostat | None:
        settings = self.settings
        if settings.ensemble == "nve":
            return None
        if settings.has_friction:
            return Langevin(self._thermal_energy, settings.dt, settings.friction)
        tau = settings.tau_temperature
        return Bussi(self._thermal_energy, settings.dt, tau, self.degrees_of_freedom)

    def _barostat(self) -> CellRescaling | None:
        settings = self.settings
        if settings.ensemble != "npt":
            return None
        return CellRescaling(
            self._thermal_energy,
            settings.pressure / units.ATM_PER_ENERGY_DENSITY,
            settings.dt,
            settings.tau_pressure,
            settings.compressibility * units.ATM_PER_ENERGY_DENSITY,
            _BAROSTAT_EVERY,
        )

    def _cause(self, status: int) -> str:
        # An atom that has flown off is no longer near what sent it there.
        flown = status in (Status.MOVED_TOO_FAR, Status.CONSTRAINT_FAILED)
        before = self._integrator.position_before_drift() if flown else None
        return cause_of(status, self._evaluator, self._system, before)

    def _check(self, status: int) -> None:
        if status and (self.step == 0 or status == Status.NOT_CONVERGED):
            raise SimulationError(f"the run failed at step {self.step}: {self._cause(status)}")
        if status:
            raise SimulationError(
                f"the run blew up at step {self.step}: {self._cause(status)}. The time step is "
                f"{self.settings.dt * 1000:g} fs; try a shorter one, or minimise first"
            )
