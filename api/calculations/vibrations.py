"""Hessians and normal modes."""

import warnings
from typing import TYPE_CHECKING

import colmol
from colmol.engine.base.arrays import Floats
from colmol.engine.base.validation import require_count
from colmol.engine.errors import InputWarning
from colmol.engine.hessian.modes import Vibrations
from colmol.engine.kernels.hardware import Platform
from colmol.files import Source, as_setup, blaming
from colmol.progress import mode_progress

if TYPE_CHECKING:
    import xarray as xr

_FAR_FROM_STATIONARY = 0.1  # kcal/(mol Å)


def hessian(source: Source, *, threads: int | None = None) -> Floats:
    """Compute the Cartesian Hessian ∂²E/∂r∂r′, without mass weighting.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    threads : int, optional
        The number of threads. By default it grows with the system, up to the available cores.

    Returns
    -------
    ndarray, shape (3 n_atoms, 3 n_atoms)
        The matrix in kcal/(mol Å²), in the order x₀, y₀, z₀, x₁, …. The rows of fixed atoms are
        zero. So are those of virtual sites that follow their parents.

    Raises
    ------
    InputError
        If the model has hard cores, or the matrix would not fit in memory.
    """
    setup = as_setup(source)
    platform = Platform.choose(setup.system.n_atoms, "double", threads)
    with blaming(setup):
        return Vibrations(setup.system, setup.model, platform).hessian()


def normal_modes(
    source: Source, count: int | None = None, *, threads: int | None = None, progress: bool = False
) -> "xr.Dataset":
    """Compute the harmonic vibrations of a structure, which should be a stationary point.

    A frequency is √λ / (2πc), for an eigenvalue λ of the mass-weighted Hessian [1]_. Constraints
    are ignored. The modes of a periodic system are those at the wave vector 0.

    Parameters
    ----------
    source : Setup, str or path-like
        A system with its model, or a file that `load` reads.
    count : int, optional
        The number of lowest modes to find, without the translations and rotations of the whole.
        For a large system they are found by LOBPCG [2]_, in memory that grows only linearly with
        the atoms. By default all modes are found, those motions among them.
    threads : int, optional
        The number of threads. By default it grows with the system, up to the available cores.
    progress : bool, default False
        Whether to show the progress of the search for `count` modes.

    Returns
    -------
    xarray.Dataset
        It has these variables, and the structure's `energy` and `rms_gradient` as attributes:

        - ``frequency(mode)`` in 1/cm, ascending, and negative where it is imaginary;
        - ``displacement(mode, atom, xyz)``, Cartesian and of length 1;
        - ``reduced_mass(mode)`` in Da, which is Σ mass × displacement²;
        - without `count`, ``hessian_eigenvalue(eigenvalue)`` in kcal/(mol Å²), without masses;
        - ``reference_position(atom, xyz)`` in Å, ``name(atom)``, and ``mass(atom)`` in Da.

    Warns
    -----
    InputWarning
        If the RMS gradient exceeds 0.1 kcal/(mol Å), since low frequencies then mean little.

    References
    ----------
    .. [1] E. B. Wilson, J. C. Decius and P. C. Cross, Molecular Vibrations (McGraw-Hill, 1955).
    .. [2] A. V. Knyazev, SIAM J. Sci. Comput. 23, 517 (2001).
    """
    import xarray as xr

    setup = as_setup(source)
    if count is not None:
        require_count("count", count, 1)
    platform = Platform.choose(setup.system.n_atoms, "double", threads)
    with blaming(setup):
        structure = Vibrations(setup.system, setup.model, platform)
        if count is None:
            modes = structure.all_modes()
        else:
            with mode_progress(progress, count) as report:
                modes = structure.lowest_modes(int(count), report)
    if structure.rms_gradient > _FAR_FROM_STATIONARY:
        warnings.warn(
            "the structure is no stationary point: its RMS gradient is "
            f"{structure.rms_gradient:.3g} kcal/(mol Å), so its low frequencies mean little; "
            "minimise it first",
            InputWarning,
            stacklevel=2,
        )
    topology = setup.system.topology
    variables = {
        "frequency": (("mode",), modes.frequency, "1/cm"),
        "displacement": (("mode", "atom", "xyz"), modes.displacement, "1"),
        "reduced_mass": (("mode",), modes.reduced_mass(topology.mass), "Da"),
        "hessian_eigenvalue": (("eigenvalue",), modes.hessian_eigenvalue, "kcal/mol/Å^2"),
        "reference_position": (("atom", "xyz"), structure.system.position, "Å"),
        "name": (("atom",), topology.name, "1"),
        "mass": (("atom",), topology.mass, "Da"),
    }
    return xr.Dataset(
        {
            name: (dimensions, values, {"units": units})
            for name, (dimensions, values, units) in variables.items()
            if values is not None
        },
        coords={"xyz": ("xyz", ["x", "y", "z"], {"units": "1"})},
        attrs={
            "analysis": "normal_modes",
            "version": colmol.__version__,
            "inputs": dict(setup.inputs),
            "energy": structure.energy,
            "rms_gradient": structure.rms_gradient,
        },
    )
