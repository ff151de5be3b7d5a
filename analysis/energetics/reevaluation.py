"""The energies of stored frames under a model, which need not be the one that made them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.datasets import frames_of, topology_of
from colmol.analysis.particles.columns import required_model
from colmol.analysis.particles.geometry import first_box, first_frame, require_coordinates
from colmol.engine.base.arrays import Flags, Floats
from colmol.engine.base.units import BOLTZMANN
from colmol.engine.diagnosis import cause_of
from colmol.engine.errors import InputError, SimulationError, located, require_kind
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.forces.evaluator import Evaluator
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.model import Model
from colmol.engine.system.subsets import model_of_subset, only_atoms
from colmol.engine.system.system import System
from colmol.engine.terms import RigidBodies
from colmol.engine.terms.coarse.body_frames import has_orientations
from colmol.io.blocks import Frames, laid_out, read_blocks
from colmol.io.files.locations import AnyPath
from colmol.io.files.output import check_file_output
from colmol.io.store.schema import cell_from
from colmol.io.tinker.files.bar import Samples, write_bar
from colmol.io.trajectory import Trajectory

_STATE = ("position", "cell", "image", "present", "orientation", "charge_state")


def setup_of(frames: xr.Dataset, given: Setup | None = None) -> Setup:
    """Return the model of a run with its first frame, unless another is given for its atoms."""
    if given is not None:
        require_kind("model", given, Setup, "a Setup, such as `load` returns")
        if frames.sizes["atom"] != given.system.n_atoms:
            counts = f"{frames.sizes['atom']} atoms, but the model has {given.system.n_atoms}"
            raise InputError(f"it has {counts}", frames.encoding.get("source"))
        return Setup(given.system, given.model, inputs=given.inputs)
    model = required_model(frames)
    cell = cell_from(first_box(frames), frames.attrs.get("cell_shape", "none"))
    nowhere = np.zeros((frames.sizes["atom"], 3))
    system = System(topology=topology_of(frames), position=nowhere, cell=cell)
    return Setup(system_in(system, first_frame(frames, (*_STATE, "box")), 0), model)


def thermal_energy_of(frames: xr.Dataset, temperature: float | None) -> float:
    if (
        temperature is None
        and (temperature := frames.attrs.get("settings", {}).get("temperature")) is None
    ):
        raise InputError("the trajectory does not know its temperature; give one")
    require_positive("temperature", temperature)
    return BOLTZMANN * temperature


def system_in(system: System, frames: Frames, row: int) -> System:
    """Give a system the state of a frame. It keeps its own cell if the frame has none."""
    cell, vectors = system.cell, frames.get("box", frames["cell"])[row]
    position = np.asarray(frames["position"][row], float)
    if "image" in frames:
        position = position + frames["image"][row] @ vectors
    if "present" in frames:
        position = np.where(frames["present"][row, :, None], position, 0)
    require_coordinates(position)
    if cell.volume and vectors.any() and not np.array_equal(vectors, cell.vectors):
        cell = cell.replace(vectors=vectors)
    return system.replace(
        position=position,
        cell=cell,
        orientation=frames["orientation"][row] if "orientation" in frames else None,
        charged=frames["charge_state"][row] != 0 if "charge_state" in frames else system.charged,
    )


class StateEnergy:
    """The potential energy of one setup's model, in double precision, for any frames of it."""

    def __init__(self, setup: Setup, threads: int | None = None) -> None:
        self._setup = setup
        self._platform = Platform.choose(setup.system.n_atoms, "double", threads)
        # A compiled model fixes its atoms, their charges, and whether bonds cross the cell.
        self._settled: tuple[object, ...] = ()
        self._evaluator: Evaluator | None = None

    def of(self, frames: xr.Dataset) -> Floats:
        """Where atoms coincide, the energy is infinite."""
        setup_of(frames, self._setup)
        totals, done = [], 0
        for block in read_blocks(frames, [name for name in _STATE if name in frames]):
            numbers = frames["frame"].values[done : (done := done + len(block["cell"]))]
            try:
                totals.append(self.by_term(block | {"frame": numbers}).sum(axis=1))
            except SimulationError as cause:
                raise SimulationError(located(str(cause), frames.encoding.get("source"))) from None
        return np.where(np.isfinite(found := np.concatenate(totals)), found, np.inf)

    def by_term(
        self, frames: Frames, atoms: Flags | None = None, shares: Floats | None = None
    ) -> Floats:
        """Take only some `atoms`, perhaps; and fill `shares`, by frame, atom and term."""
        n_terms = len(self._setup.model.term_names)
        energy = np.zeros((len(frames["cell"]), n_terms))
        for row in range(len(energy)):
            kept = np.ones(self._setup.system.n_atoms, bool) if atoms is None else atoms
            kept = kept & frames["present"][row] if "present" in frames else kept
            if not kept.any():
                continue
            own = None if shares is None else np.zeros((max(n_terms, 1), int(kept.sum())))
            evaluator, _ = self.evaluated(frames, row, kept, own)
            energy[row] = evaluator.energy[:n_terms]
            if shares is not None and own is not None:
                shares[row, kept] = own[:n_terms].T
        return energy

    def evaluated(
        self, frames: Frames, row: int, kept: Flags, shares: Floats | None = None
    ) -> tuple[Evaluator, System]:
        """Compute the `kept` atoms of one frame. The evaluator holds the results until the next."""
        evaluator, system = self._placed(system_in(self._setup.system, frames, row), kept)
        if status := evaluator.compute(False, shares):
            cause = cause_of(status, evaluator, system)
            raise SimulationError(f"frame {frames['frame'][row]}: {cause}")
        return evaluator, system

    def restricted(self, kept: Flags) -> Model:
        model = self._setup.model
        parts = (*model.terms, *model.parts_of(RigidBodies))
        return model_of_subset(Model(parts=parts), kept) if not kept.all() else model

    def volumes(self, frames: xr.Dataset) -> Floats:
        cell = self._setup.system.cell
        volume = np.abs(np.linalg.det(laid_out(frames, "cell", ("frame", "axis", "xyz")).values))
        return np.where(volume * cell.periodic > 0, volume, cell.volume)

    def _placed(self, system: System, kept: Flags) -> tuple[Evaluator, System]:
        system = system if kept.all() else only_atoms(system, kept)
        charged = None if system.charged is None else system.charged.tobytes()
        settled = (kept.tobytes(), charged, system.bonds_cross_cell)
        # Frames of a text file have no orientations, so those of rigid bodies are fitted each time.
        fitted = system.orientation is None and has_orientations(system, self._setup.model)
        if self._evaluator is None or settled != self._settled or fitted:
            names = self._setup.model.term_names
            self._settled, self._evaluator = (
                settled,
                compile_model(
                    system, self.restricted(kept), self._platform, moving=False, names=names
                ),
            )
        evaluator = self._evaluator
        evaluator.position[:], evaluator.vectors = (
            system.position,
            system.cell.without_walls.vectors,
        )
        if evaluator.orientation is not None and system.orientation is not None:
            evaluator.orientation[:] = system.orientation
        return evaluator, system


def make_bar_file(
    path: AnyPath,
    trajectories: Sequence[Trajectory],
    setups: Sequence[Setup],
    temperatures: Sequence[float],
    titles: Sequence[str] = ("", ""),
    *,
    threads: int | None = None,
    overwrite: bool = False,
) -> tuple[Samples, Samples]:
    """Evaluate the trajectories of states 0 and 1 in both states, and write them as a .bar file."""
    check_file_output(path, overwrite)
    for temperature in temperatures:
        require_positive("temperature", temperature)
    states, blocks = [StateEnergy(setup, threads) for setup in setups], []
    for trajectory, own, temperature, title in zip(
        trajectories, states, temperatures, titles, strict=True
    ):
        frames = frames_of(trajectory)
        energy = np.column_stack([state.of(frames) for state in states])
        blocks.append(Samples(temperature, energy, own.volumes(frames), title))
    first, second = blocks
    write_bar(path, first, second, overwrite)
    return first, second
