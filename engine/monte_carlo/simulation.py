"""A Monte Carlo run in memory."""

from typing import Any

import numpy as np

from colmol.engine.base.arrays import Flags, Floats, Integers
from colmol.engine.base.checkpoints import (
    Checkpoint,
    Stateful,
    require_like,
    restore_states,
    states_of,
)
from colmol.engine.base.quaternions import to_laboratory
from colmol.engine.base.validation import require_count
from colmol.engine.diagnosis import (
    refuse_bad_start,
    refuse_coarse_meshes,
    refuse_far_atoms,
    refuse_hard_overlaps,
    warn_of_overlapping_shapes,
)
from colmol.engine.errors import InputError, SimulationError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform
from colmol.engine.kernels.monte_carlo.sampler import COLUMNS, Stop
from colmol.engine.monte_carlo.compilation.sampler import BIAS, compile_sampler
from colmol.engine.monte_carlo.conditions import Conditions
from colmol.engine.monte_carlo.moves import ChangeVolume, SizedMove
from colmol.engine.monte_carlo.plan import MonteCarlo
from colmol.engine.monte_carlo.samples import named_series
from colmol.engine.monte_carlo.umbrella import UmbrellaHistograms
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import take_atoms
from colmol.engine.system.system import System

# Of the energies' sizes plus N kT. Rounding stays far below, and a lost pair does not.
_LARGEST_DRIFT = 1e-7
_CLOSE_TO_LIMIT = 1.005
_TUNING = ("size", "counts")
# Waves are packed to suit the instruction set, and an umbrella's history grows.
_OF_ANY_LENGTH = (".real", ".imaginary", ".biases", ".seen", ".counted")


class Sampling:
    """Starts from a system, or goes on from a checkpoint to the same bits as an unbroken run.

    A step is a pass: as many attempts as there were atoms at the start. The first `n_present` atoms
    are there then, and the others are spares for insertion.
    """

    def __init__(
        self,
        system: System,
        model: Model,
        plan: MonteCarlo,
        conditions: Conditions,
        platform: Platform,
        start: int | Checkpoint,
    ) -> None:
        """`start` is the number of atoms that are present, or a checkpoint."""
        self.plan, self.conditions, self.platform = plan, conditions, platform
        if isinstance(start, int):
            self._n_drawn, self._crossing = start, system.bonds_cross_cell
        else:
            self._n_drawn, self._crossing = int(start["n_drawn"]), bool(start["bonds_cross_cell"])
            system = system.replace(cell=system.cell.replace(vectors=start["first_cell"]))
            require_count("the number of atoms in a pass", self._n_drawn, 1, system.n_atoms)
        self._system, self._rows, self.n_waiting, self.drift = system, list[Floats](), 0, 0.0
        self._compiled = compiled = compile_sampler(
            system,
            model,
            plan,
            conditions,
            platform,
            n_drawn=self._n_drawn,
            bonds_cross_cell=self._crossing,
        )
        self._sampler, self._state = compiled.sampler, compiled.configuration
        self._parts: list[Stateful] = [*compiled.energies.deltas, *compiled.energies.inner]
        self._histograms = None
        if plan.umbrella is not None and compiled.bias is not None:
            self._histograms = UmbrellaHistograms(
                plan.umbrella, compiled.bias.bias, conditions.thermal_energy
            )
        self._bodies, n = compiled.bodies, system.n_atoms
        # What the state holds of an atom is at `_place`, and comes from the atoms at `_leader`.
        self._place: Integers | slice = slice(n)
        self._leader: Integers | slice = slice(n)
        self._moved = slice(n)
        if self._bodies is None:
            self._state.charge[:] = compiled.full_charge
        else:
            self._state.charge[:] = compiled.full_charge[self._bodies.leader]
            self._place = self._bodies.body[:n]
            self._moved = slice(int(self._place.max()) + 1)
            self._leader = self._bodies.leader[self._moved]
        if isinstance(start, int):
            self._start()
        else:
            self._restore(start)

    @property
    def step(self) -> int:
        return self._sampler.step

    @property
    def position(self) -> Floats:
        """Never wrapped. An absent atom is where it last was."""
        centre, orientation = self._state.position[self._place], self.orientation
        if self._bodies is None or orientation is None:
            return centre
        return centre + to_laboratory(orientation, self._bodies.offset[: len(centre)])

    @property
    def orientation(self) -> Floats | None:
        return None if self._state.orientation is None else self._state.orientation[self._place]

    @property
    def present(self) -> Flags:
        return self._state.present[self._place]

    @property
    def charge(self) -> Floats:
        charge = self._state.charge[self._place]
        if self._bodies is None:
            return charge
        alone = np.diff(self._bodies.first)[self._place] == 1
        return np.where(alone, charge, self._compiled.full_charge[: len(charge)])

    @property
    def n_particles(self) -> int:
        """The atoms at the start, with a rigid body counted once."""
        if self._bodies is None:
            return self._n_drawn
        return int(self._bodies.body[: self._n_drawn].max()) + 1

    @property
    def system(self) -> System:
        """The atoms that are present."""
        return self._as_now()[0]

    @property
    def potential_energy(self) -> float:
        """With the bias, if there is one."""
        return float(self._sampler.energy.sum())

    @property
    def has_charge_states(self) -> bool:
        return bool(self._compiled.n_sites) or self._system.charged is not None

    @property
    def cell(self) -> Cell:
        first, scale = self._system.cell, self._state.scale
        return first if scale == 1 else first.scaled(scale)

    def measure(self) -> None:
        """Take a sample of the starting state."""
        self._rows.append(self._sampler.sample()[None])

    def advance(self, n_steps: int, every: int, discard: int) -> None:
        """Take passes, and a sample after each whose number is a multiple of `every`."""
        end, macrostep = self.step + n_steps, self.conditions.macrostep
        while self.step < end:
            passes = min(end - self.step, macrostep - self.step % macrostep)
            stop, rows = self._sampler.advance(passes, every)
            self._rows.append(rows)
            self.n_waiting += len(rows) + 1
            self._check_room(stop)
            if self._histograms is not None:
                self._histograms.add(rows[:, COLUMNS.index("distance")], rows[:, 0] > discard)
            if self.step % macrostep == 0:
                self._check_energy()
                if self._histograms is not None:
                    self._histograms.next_macrostep()
                self._recompute()
                self._energy_scale = np.abs(self._sampler.energy).sum()

    def take_samples(self) -> dict[str, Floats]:
        """Return the samples since the last call, as series."""
        rows = np.concatenate([np.zeros((0, self._sampler.n_columns)), *self._rows])
        self._rows, self.n_waiting = [], 0
        has_cell = bool(self._system.cell.volume)
        return named_series(
            rows, self._compiled, self.plan, self.conditions.thermal_energy, has_cell
        )

    def acceptance(self) -> list[dict[str, Any]]:
        """For each move and type: attempts since tuning ended, the accepted share, and the size."""
        counts, sizes = self._sampler.counts.tolist(), self._sampler.size.tolist()
        return [
            {
                "move": each.label,
                "attempts": tried,
                "rate": accepted / tried if tried else None,
                "size": size if isinstance(each.move, SizedMove) else None,
            }
            for each, (tried, accepted, *_), size in zip(
                self._compiled.moves, counts, sizes, strict=True
            )
        ]

    def configuration(self) -> Checkpoint:
        """Return all that `adopt` needs."""
        state = {"position": self.position, "present": self.present, "scale": self._state.scale}
        if self.has_charge_states:
            state["charge_state"] = self.charge
        if (orientation := self.orientation) is not None:
            state |= {"centre": self._state.position[self._moved], "orientation": orientation}
        return {name: np.array(values) for name, values in state.items()}

    def adopt(self, configuration: Checkpoint) -> None:
        """Take over the configuration of a run of the same model that began in the same cell."""
        state, moved, leader = self._state, self._moved, self._leader
        state.scale = float(configuration["scale"])
        state.position[moved] = configuration.get("centre", configuration["position"])
        state.present[moved] = configuration["present"][leader]
        state.charge[moved] = configuration.get("charge_state", self.charge)[leader]
        if state.orientation is not None:
            state.orientation[moved] = configuration["orientation"][leader]
        self._recompute()
        self._energy_scale = np.abs(self._sampler.energy).sum()

    def checkpoint(self) -> Checkpoint:
        state: dict[str, Any] = {
            **self.configuration(),
            "step": self.step,
            "cell": self.cell.vectors,
            "first_cell": self._system.cell.vectors,
            "n_drawn": self._n_drawn,
            "bonds_cross_cell": self._crossing,
            "energy": self._sampler.energy,
            "energy_scale": self._energy_scale,
            "drift": self.drift,
            "size": self._sampler.size,
            "counts": self._sampler.counts,
        }
        state |= states_of(self._parts, "change") | states_of(self._umbrellas, "umbrella")
        return {name: np.array(values) for name, values in state.items()}

    @property
    def _umbrellas(self) -> list[UmbrellaHistograms]:
        return [] if self._histograms is None else [self._histograms]

    def _start(self) -> None:
        state, moved = self._state, self._moved
        state.present[: self.n_particles] = True
        if self._bodies is None or state.orientation is None:
            state.position[moved] = self._system.position
        else:
            state.position[moved] = self._bodies.centre[moved]
            state.orientation[moved] = self._bodies.orientation[moved]
        if self._system.charged is not None:
            state.charge[moved] *= self._system.charged[self._leader]
        system, model = self._as_now()
        refuse_far_atoms(system)
        refuse_coarse_meshes(system, model)
        refuse_hard_overlaps(system, model)
        warn_of_overlapping_shapes(system, model)
        if not self._recompute() or not np.isfinite(self._sampler.energy).all():
            refuse_bad_start(system, model)
            raise InputError(
                "in the starting structure, two atoms are so close that their energy is infinite"
            )
        self._energy_scale = np.abs(self._sampler.energy).sum()

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._energy_scale = 0.0
        require_like(checkpoint, self.checkpoint(), _OF_ANY_LENGTH)
        if not checkpoint["scale"] > 0 or min(checkpoint[n].min(initial=0) for n in _TUNING) < 0:
            raise ValueError("the scale of the cell, or a size or count of a move, is negative")
        self._sampler.step = int(checkpoint["step"])
        restore_states(self._umbrellas, "umbrella", checkpoint)
        self.adopt(checkpoint)
        restore_states(self._parts, "change", checkpoint)
        for name in ("energy", "size", "counts"):
            getattr(self._sampler, name)[:] = checkpoint[name]
        self.drift, self._energy_scale = (
            float(checkpoint["drift"]),
            float(checkpoint["energy_scale"]),
        )

    def _recompute(self) -> bool:
        if (pairs := self._compiled.energies.body_pairs) is not None:
            pairs.strict = False
        return self._sampler.recompute()

    def _as_now(self) -> tuple[System, Model]:
        """Return the atoms that are present, and their model."""
        charged = self.charge != 0 if self.has_charge_states else None
        system = self._system.replace(
            position=self.position, cell=self.cell, charged=charged, orientation=self.orientation
        )
        model, atoms = self._compiled.sampled_model, np.flatnonzero(self.present)
        if len(atoms) == system.n_atoms:
            return system, model
        return take_atoms(system, atoms, system.n_atoms), take_atoms(model, atoms, system.n_atoms)

    def _check_room(self, stop: int) -> None:
        if stop == Stop.NO_MEMORY:
            raise MemoryError("there is not enough memory for the cells of Monte Carlo")
        if stop == Stop.NO_ROOM:
            raise SimulationError(
                f"in pass {self.step + 1} there is no room for over {self.present.sum()} atoms; "
                "start with more, lower the chemical potential, or raise the `capacity` of Exchange"
            )
        resizes = any(isinstance(move, ChangeVolume) for move in self.plan.moves)
        if resizes and self._state.scale < self._compiled.least_scale * _CLOSE_TO_LIMIT:
            raise SimulationError(f"by pass {self.step} the cell has shrunk to twice the cutoff")

    def _check_energy(self) -> None:
        """Compare the running energy with that of the kernels of `energy` and of dynamics."""
        slots = self._compiled.energies.slots
        running = sum(
            e for (name, _), e in zip(slots, self._sampler.energy, strict=False) if name != BIAS
        )
        full = 0.0
        if self.present.any():
            evaluator = compile_model(*self._as_now(), self.platform, moving=False)
            full = float(evaluator.energy.sum()) if not evaluator.compute() else np.nan
        scale = max(self._energy_scale, np.abs(self._sampler.energy).sum())
        drift = abs(running - full) / (scale + self._n_drawn * self.conditions.thermal_energy)
        if not drift < _LARGEST_DRIFT:
            raise SimulationError(
                f"after pass {self.step} the running energy is {running:.10g} kcal/mol, "
                f"but a full computation gives {full:.10g}"
            )
        self.drift = max(self.drift, float(drift))
