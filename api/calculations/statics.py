"""Single points and minimisation."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from colmol.choosing import atom_indices
from colmol.engine.base.arrays import Integers
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.errors import InputError, InputWarning, require_choice, require_kind
from colmol.engine.kernels.hardware import Platform
from colmol.engine.minimization.line_search import LONGEST_MOVE, Tuning
from colmol.engine.minimization.minimizer import METHODS, Iteration, Observer, Plan, descend
from colmol.engine.minimization.springs import springs_for
from colmol.engine.simulation_setup import Setup
from colmol.engine.single_point import Energy, single_point
from colmol.engine.terms import FixedAtoms
from colmol.files import Source, as_setup, blaming
from colmol.io.text.atom_ranges import parse_ranges
from colmol.progress import minimization_progress

_MAX_ITERATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Minimum:
    """The result of `minimize`.

    Attributes
    ----------
    setup : Setup
        The relaxed system, with the model that was given.
    energy : float
        Its potential energy in kcal/mol.
    rms_gradient : float
        Its RMS gradient as `minimize` defines that, in kcal/(mol Å), or in kcal/(mol rad) over
        torsions.
    iterations : int
        The number of iterations that were made.
    converged : bool
        Whether the target was reached. If not, `setup` holds the structure of the lowest energy.
    evaluations : int
        The number of evaluations of the energy and its gradient.
    """

    setup: Setup
    energy: float
    rms_gradient: float
    iterations: int
    converged: bool
    evaluations: int = 0


def energy(
    source: Source, *, precision: str = "double", threads: int | None = None, by_atom: bool = False
) -> Energy:
    """Compute the potential energy of one configuration, by term, with its gradient and virial.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    precision : {"double", "mixed"}, default "double"
        With "mixed", pair and mesh arithmetic is in single precision.
    threads : int, optional
        The number of threads. By default it grows with the system, up to the available cores.
    by_atom : bool, default False
        Whether to split each term's energy among the atoms too.

    Returns
    -------
    Energy
        The total and the terms in kcal/mol; the gradient ∂E/∂r, which is minus the force, in
        kcal/(mol Å); and for a periodic cell the virial Σ r ⊗ ∂E/∂r in kcal/mol.

    Raises
    ------
    InputError
        If the model cannot be applied to the system, or atoms overlap so that a force is infinite.
    SimulationError
        If the evaluation fails, as when induced dipoles do not converge.
    """
    setup = as_setup(source)
    with blaming(setup):
        return single_point(setup.system, setup.model, precision, threads, by_atom=by_atom)


def minimize(
    source: Source,
    *,
    method: str | None = None,
    over: str = "atoms",
    rms_gradient: float = 0.01,
    max_iterations: int | None = None,
    fixed: ArrayLike | None = None,
    bodies: Iterable[ArrayLike] | None = None,
    max_step: float | None = None,
    memory: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Iteration], None] | None = None,
) -> Minimum:
    """Relax a structure until its RMS gradient is at most `rms_gradient`.

    As in Tinker, constraints are ignored and bonded terms hold the geometry. A bond or angle that
    is only a constraint gets a stiff spring, whose energy is left out. Where `method`,
    `max_iterations`, `bodies`, `max_step` or `memory` is None, it comes from the key file, if that
    says anything.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    method : {"lbfgs", "sd", "cg", "bfgs", "truncated-newton", "newton", "abnr"}, optional
        Limited-memory BFGS [1]_ (the default), steepest descent, conjugate gradients, BFGS,
        truncated Newton, Newton's method, or adopted-basis Newton-Raphson [2]_. The last two do not
        stop on a saddle point.
    over : {"atoms", "torsions", "rigid-bodies", "cell"}, default "atoms"
        The degrees of freedom. "cell" relaxes the atoms and the cell, at zero pressure.
    rms_gradient : float, default 0.01
        The target for the norm of the gradient over √N, with N the number of moving atoms,
        torsions or bodies. It is in kcal/(mol Å), or in kcal/(mol rad) over torsions.
    max_iterations : int, optional
        The most iterations to make, by default 100,000.
    fixed : array_like, optional
        The atoms that stay, as indices or as a flag for each atom.
    bodies : iterable of array_like, optional
        For "rigid-bodies", the atoms of each body, as indices or flags. By default each molecule is
        one. Atoms in no body stay.
    max_step : float, optional
        The farthest that an atom moves in one step, in Å; by default 0.3 Å.
    memory : int, optional
        The number of steps that "lbfgs" (by default 12) or "abnr" (by default 5) keeps.
    threads : int, optional
        The number of threads. By default it grows with the system, up to the available cores.
    progress : bool, default False
        Whether to show the progress.
    callback : callable, optional
        It is called at the start and after each iteration, with a named tuple of the `number`,
        `energy` (kcal/mol), `rms_gradient`, largest `move` (Å) and `evaluations`.

    Returns
    -------
    Minimum
        The relaxed `setup`, with its energy and whether it has `converged`.

    Warns
    -----
    InputWarning
        If the target is not reached. The result then holds the structure of the lowest energy.

    References
    ----------
    .. [1] D. C. Liu and J. Nocedal, Math. Program. 45, 503 (1989).
    .. [2] B. R. Brooks et al., J. Comput. Chem. 4, 187 (1983).
    """
    setup = as_setup(source)
    n_atoms = setup.system.n_atoms
    settings: dict[str, Any] = dict(setup.settings)
    if method is None:
        method = settings.get("minimizer", "lbfgs")
    if max_iterations is None:
        max_iterations = settings.get("max_iterations") or _MAX_ITERATIONS
    require_number("rms_gradient", rms_gradient, above=0)
    require_count("max_iterations", max_iterations, 0)
    require_kind("callback", callback, Callable | None, "a function")
    plan = Plan(
        method=method,
        over=over,
        rms_gradient=rms_gradient,
        max_iterations=max_iterations,
        stop_energy=settings.get("stop_energy", -math.inf),
        bodies=_bodies(bodies, over, settings, n_atoms),
        tuning=_tuning(method, max_step, memory, settings),
    )
    model = setup.model
    if fixed is not None:
        model += FixedAtoms(atoms=atom_indices("fixed", fixed, n_atoms))
    springs = springs_for(setup.system.topology, model) if over in ("atoms", "cell") else None
    platform = Platform.choose(n_atoms, "double", threads)
    with blaming(setup), minimization_progress(progress) as show:

        def report(iteration: Iteration) -> None:
            show(iteration.number, iteration.energy, iteration.rms_gradient)
            if callback is not None:
                callback(iteration)

        held = model if springs is None else model + springs
        told = Observer(report, callback.watch) if isinstance(callback, Observer) else report
        end = descend(setup.system, held, platform, plan, told if progress or callback else None)
    if end.failure is not None:
        warnings.warn(
            f"the minimiser stopped after {end.iterations} iterations ({end.failure}) at an RMS "
            f"gradient of {end.rms_gradient:.3g}; the target was {rms_gradient:g}",
            InputWarning,
            stacklevel=2,
        )
    relaxed = dataclasses.replace(setup, system=end.system)
    converged = end.failure is None
    total = end.energy if springs is None else energy(relaxed, threads=threads).total
    return Minimum(relaxed, total, end.rms_gradient, end.iterations, converged, end.evaluations)


def _tuning(
    method: str, max_step: float | None, memory: int | None, settings: Mapping[str, Any]
) -> Tuning:
    require_choice("the method", method, METHODS)
    if max_step is None:
        max_step = settings.get("max_step", LONGEST_MOVE)
    require_number("max_step", max_step, above=0)
    if memory is None:
        return Tuning(max_step, settings.get("lbfgs_vectors") if method == "lbfgs" else None)
    require_count("memory", memory, 1, 2**31)
    if not METHODS[method].has_memory:
        raise InputError(f"memory contradicts method='{method}': it is for lbfgs and abnr")
    return Tuning(max_step, int(memory))


def _bodies(
    given: Iterable[ArrayLike] | None, over: str, settings: Mapping[str, Any], n_atoms: int
) -> list[Integers] | None:
    if over != "rigid-bodies":
        if given is not None:
            raise InputError(f"bodies contradict over='{over}': they need over='rigid-bodies'")
        return None
    if given is None:
        groups = settings.get("rigid_bodies")
        return [parse_ranges("group", x, n_atoms) for x in groups.split(";")] if groups else None
    found = [atom_indices("a body", body, n_atoms) for body in given] if np.iterable(given) else []
    if not found or not all(map(len, found)):
        raise InputError("bodies must be one or more lists of atoms, none of them empty")
    return found
