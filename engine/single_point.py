"""The energy, gradient and virial of one configuration."""

from dataclasses import dataclass, field

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.display import html_table
from colmol.engine.compatibility.tinker_virial import printed_virial
from colmol.engine.diagnosis import (
    cause_of,
    refuse_bad_start,
    refuse_wild_energies,
    refuse_wild_forces,
)
from colmol.engine.errors import SimulationError
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform
from colmol.engine.system.model import Model
from colmol.engine.system.system import System


@dataclass(frozen=True, eq=False)
class Energy:
    """Energies in kcal/mol.

    `gradient` is ∂E/∂r by atom, in kcal/(mol Å). `virial` is Σ r ⊗ ∂E/∂r, the derivative with
    respect to strain; it is None without a cell. `by_atom`, if it was asked for, splits each term:
    an interaction is shared equally among its atoms, and the mesh gives each charge ½ q φ.
    `induced_dipole`, in e Å along the laboratory's axes, is a polarizable model's physical set.
    """

    total: float
    terms: dict[str, float]
    gradient: Floats = field(repr=False)
    virial: Floats | None = field(repr=False)
    by_atom: dict[str, Floats] | None = field(repr=False)
    induced_dipole: Floats | None = field(repr=False)

    def _repr_html_(self) -> str:
        rows = ((name, f"{x:.4f}") for name, x in (self.terms | {"total": self.total}).items())
        return html_table("Energy in kcal/mol", rows)


def single_point(
    system: System,
    model: Model,
    precision: str = "double",
    threads: int | None = None,
    isa: str | None = None,
    by_atom: bool = False,
) -> Energy:
    platform = Platform.choose(system.n_atoms, precision, threads, isa)
    refuse_bad_start(system, model)
    evaluator = compile_model(system, model, platform, moving=False)
    names = model.term_names
    shares = np.zeros((len(evaluator.energy), system.n_atoms)) if by_atom else None
    if status := evaluator.compute(system.cell.periodic, shares):
        raise SimulationError(cause_of(status, evaluator, system))
    refuse_wild_forces(system, evaluator.force)
    refuse_wild_energies(names, evaluator.energy)
    virial = None
    if system.cell.periodic:
        virial = printed_virial(system, model, platform, evaluator.virial)
    return Energy(
        total=float(evaluator.energy.sum()),
        terms=dict(zip(names, evaluator.energy.tolist(), strict=False)),
        gradient=0.0 - evaluator.force,
        virial=virial,
        by_atom=None if shares is None else dict(zip(names, shares, strict=False)),
        induced_dipole=evaluator.induced_dipole(),
    )
