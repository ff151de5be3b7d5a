"""The energies of stored frames under a model, which need not be the one that made them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from colmol.engine.arrays import Floats
from colmol.engine.diagnosis import cause_of
from colmol.engine.errors import InputError, SimulationError, located
from colmol.engine.hardware import Platform
from colmol.engine.kernels.evaluator import Evaluator
from colmol.engine.lowering.model import compile_model
from colmol.engine.simulation_setup import Setup
from colmol.io.blocks import laid_out, read_blocks
from colmol.io.output import check_file_output
from colmol.io.text import AnyPath
from colmol.io.tinker.bar import Samples, write_bar
from colmol.io.trajectory import Trajectory, select_frames


class StateEnergy:
    """The potential energy of one setup's model, in double precision, for any frames of it."""

    def __init__(self, setup: Setup, threads: int | None = None) -> None:
        self._setup = setup
        self._platform = Platform.choose(setup.system.n_atoms, "double", threads)
        # By whether bonds cross the cell, which a compiled model takes as settled.
        self._evaluators: dict[bool, Evaluator] = {}

    def of(self, frames: xr.Dataset) -> Floats:
        """Frames without a cell take the setup's. Where atoms coincide, the energy is infinite."""
        source, n_atoms = frames.encoding.get("source"), self._setup.system.n_atoms
        if frames.sizes["atom"] != n_atoms:
            counts = f"{frames.sizes['atom']} atoms, but the model has {n_atoms}"
            raise InputError(f"it has {counts}", source)
        for name in {"present", "charge_state"} & {*frames.variables}:
            raise InputError(f"not implemented: energies of frames that vary in `{name}`", source)
        energies: list[float] = []
        for block in read_blocks(frames, [n for n in ("position", "cell", "image") if n in frames]):
            position = block["position"].astype(float)
            if "image" in block:
                position += block["image"] @ block["cell"]
            for own, vectors in zip(position, block["cell"], strict=True):
                try:
                    energies.append(self._at(own, vectors))
                except SimulationError as cause:
                    frame = frames["frame"].values[len(energies)]
                    raise SimulationError(located(f"frame {frame}: {cause}", source)) from None
        return np.array(energies)

    def volumes(self, frames: xr.Dataset) -> Floats:
        cell = self._setup.system.cell
        volume = np.abs(np.linalg.det(laid_out(frames, "cell", ("frame", "axis", "xyz")).values))
        return np.where(volume * cell.periodic > 0, volume, cell.volume)

    def _at(self, position: Floats, vectors: Floats) -> float:
        system = self._setup.system
        cell = system.cell
        if cell.periodic and vectors.any():
            cell = cell.replace(vectors=vectors)
        system = system.replace(position=position, cell=cell)
        if (crossing := system.bonds_cross_cell) not in self._evaluators:
            self._evaluators[crossing] = compile_model(
                system, self._setup.model, self._platform, moving=False
            )
        evaluator = self._evaluators[crossing]
        evaluator.position[:], evaluator.vectors = position, cell.without_walls.vectors
        if status := evaluator.compute():
            raise SimulationError(cause_of(status, evaluator, system))
        return total if np.isfinite(total := float(evaluator.energy.sum())) else np.inf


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
        if not 0 < temperature < np.inf:
            raise InputError(f"the temperature {temperature:g} K must be positive")
    states, blocks = [StateEnergy(setup, threads) for setup in setups], []
    for trajectory, own, temperature, title in zip(
        trajectories, states, temperatures, titles, strict=True
    ):
        frames = select_frames(trajectory)
        energy = np.column_stack([state.of(frames) for state in states])
        blocks.append(Samples(temperature, energy, own.volumes(frames), title))
    first, second = blocks
    write_bar(path, first, second, overwrite)
    return first, second
