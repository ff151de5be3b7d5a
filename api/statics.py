"""Single points and minimisation."""

import dataclasses
import warnings
from dataclasses import dataclass

from colmol.engine.dynamics.settings import require_count, require_number
from colmol.engine.errors import InputWarning
from colmol.engine.hardware import Platform
from colmol.engine.minimize import descend
from colmol.engine.simulation_setup import Setup
from colmol.engine.single_point import Energy, single_point
from colmol.files import Source, as_setup, blaming
from colmol.progress import minimization_progress

_MAX_ITERATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Minimum:
    """`setup` holds the relaxed system. The energy is in kcal/mol, its gradient in kcal/(mol Å)."""

    setup: Setup
    energy: float
    rms_gradient: float
    iterations: int
    converged: bool


def energy(
    source: Source, *, precision: str = "double", threads: int | None = None, by_atom: bool = False
) -> Energy:
    """Return the energy by term, the gradient and the virial of a `Setup` or a file."""
    setup = as_setup(source)
    with blaming(setup):
        return single_point(setup.system, setup.model, precision, threads, by_atom=by_atom)


def minimize(
    source: Source,
    *,
    method: str = "lbfgs",
    rms_gradient: float = 0.01,
    max_iterations: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Minimum:
    """Relax the positions until |gradient| / √(moving atoms) is at most `rms_gradient`.

    As in Tinker, constraints are ignored and bonded terms hold the geometry. If the iterations run
    out, or no step goes downhill, the result is not `converged` and there is a warning.
    """
    setup = as_setup(source)
    if max_iterations is None:
        max_iterations = int(setup.settings.get("max_iterations") or _MAX_ITERATIONS)
    require_number("rms_gradient", rms_gradient, above=0)
    require_count("max_iterations", max_iterations, 0)
    platform = Platform.choose(setup.system.n_atoms, "double", threads)
    with blaming(setup), minimization_progress(progress) as report:
        end = descend(
            setup.system,
            setup.model,
            platform,
            method=method,
            rms_gradient=rms_gradient,
            max_iterations=max_iterations,
            report=report,
        )
    converged = end.rms_gradient <= rms_gradient
    if not converged:
        reason = "the limit" if end.iterations >= max_iterations else "no step goes downhill"
        warnings.warn(
            f"the minimiser stopped after {end.iterations} iterations ({reason}) at an RMS "
            f"gradient of {end.rms_gradient:.3g}, not {rms_gradient:g} kcal/(mol Å)",
            InputWarning,
            stacklevel=2,
        )
    relaxed = dataclasses.replace(setup, system=end.system)
    return Minimum(relaxed, end.energy, end.rms_gradient, end.iterations, converged)
