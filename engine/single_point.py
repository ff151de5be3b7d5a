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
    """The energy of one configuration, and its derivatives.

    Attributes
    ----------
    total : float
        The potential energy, in kcal/mol.
    terms : dict of str to float
        The energy of each term, in kcal/mol.
    gradient : numpy.ndarray, shape (atom, 3)
        ∂E/∂r, which is minus the force, in kcal/(mol Å).
    virial : numpy.ndarray, shape (3, 3), or None
        Σ r ⊗ ∂E/∂r, the derivative with respect to strain, in kcal/mol. It is None without a cell.
    by_atom : dict of str to numpy.ndarray, or None
        If it was asked for, each term's energy by atom, in kcal/mol. An interaction is shared
        equally among its atoms, and PME gives each charge ½ q φ.
    induced_dipole : numpy.ndarray, shape (atom, 3), or None
        A polarizable model's physical dipoles along the laboratory's axes, in e Å.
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
