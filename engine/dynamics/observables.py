"""What dynamics samples besides thermodynamics: the sizes of chains, and diffusion."""

import math
import re

import numpy as np

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.checkpoints import Checkpoint, require_like
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Chains

_SIZES = ("ree_squared", "rg_squared", "bond_squared")


class ChainSizes:
    """Mean squares without mass weights, under the names that Monte Carlo gives them."""

    def __init__(self, chains: Chains, bonds_cross_cell: bool) -> None:
        self._crosses, self._groups = bonds_cross_cell, list[tuple[str, Integers]]()
        first = chains.length.cumsum() - chains.length
        for label, length in sorted({*zip(chains.label.tolist(), chains.length, strict=True)}):
            if length > 1:
                starts = first[(chains.label == label) & (chains.length == length)]
                atoms = chains.atoms[starts[:, None] + np.arange(length)]
                self._groups.append((re.sub(r"[^\w+-]", "_", label), atoms))

    def sample(self, position: Floats, cell: Cell) -> dict[str, float]:
        several = len({label for label, _ in self._groups}) > 1
        sums: dict[str, Floats] = {}
        for label, atoms in self._groups:
            beads = position[atoms]
            bonds = beads[:, 1:] - beads[:, :-1]
            if self._crosses:
                bonds = cell.minimum_image(bonds.reshape(-1, 3)).reshape(bonds.shape)
                beads[:, 1:] = beads[:, :1] + bonds.cumsum(axis=1)
            arms = beads - beads.mean(axis=1, keepdims=True)
            vectors = beads[:, -1] - beads[:, 0], arms / math.sqrt(atoms.shape[1]), bonds
            counts = len(atoms), len(atoms), atoms.size - len(atoms)
            found = np.array([[np.square(x).sum() for x in vectors], counts])
            for suffix in ("", f"_{label}")[: 1 + several]:
                sums[suffix] = sums.get(suffix, 0) + found
        return {
            name + suffix: value
            for suffix, (squares, counts) in sums.items()
            for name, value in zip(_SIZES, (squares / counts).tolist(), strict=True)
        }


class Displacements:
    """⟨Δr²⟩/6Δt of the bodies' centres, over one stretch of at least `steps` after another."""

    def __init__(
        self, body: Integers, mass: Floats, steps: int, dt: float, checkpoint: Checkpoint | None
    ) -> None:
        weight = np.where(np.bincount(body, mass)[body] > 0, mass, 1.0)
        self._body, self._share = body, weight / np.bincount(body, weight)[body]
        self._steps, self._dt = steps, dt
        self.state: Checkpoint = {}
        if checkpoint is not None:
            self.state = {name: x for name, x in checkpoint.items() if name.startswith("origin")}
            like = {
                "origin": np.zeros((body.max() + 1, 3)),
                "origin_cell": np.zeros((3, 3)),
                "origin_step": np.array(0),
            }
            require_like(checkpoint, like)
            if self.state and (
                self.state.keys() != like.keys()
                or Cell.from_vectors(self.state["origin_cell"]).periodic != checkpoint["cell"].any()
            ):
                raise ValueError("the origin of the displacements is incomplete")

    def sample(self, step: int, position: Floats, cell: Cell) -> dict[str, float]:
        """It is NaN except at the end of a stretch."""
        before, found = self.state, math.nan
        if not before or step >= before["origin_step"] + self._steps:
            centre = np.column_stack([np.bincount(self._body, self._share * x) for x in position.T])
            if before:
                origin = before["origin"]
                if cell.periodic:
                    # What a barostat has carried along has not diffused.
                    strain = np.linalg.solve(before["origin_cell"], cell.vectors)
                    origin = np.einsum("nk,kl->nl", origin, strain)
                span = (step - int(before["origin_step"])) * self._dt
                found = float(np.square(centre - origin).mean()) / (2 * span)
            self.state = {
                "origin": centre,
                "origin_cell": cell.vectors,
                "origin_step": np.array(step),
            }
        return {"diffusion_coefficient": found}
