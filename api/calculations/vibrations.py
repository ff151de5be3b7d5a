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
    """Return ∂²E/∂r∂r′ in kcal/(mol Å²), as a 3N × 3N matrix in the order x₀, y₀, z₀, x₁, ….

    The rows of fixed atoms are zero. So are those of virtual sites, which follow their parents.
    """
    setup = as_setup(source)
    platform = Platform.choose(setup.system.n_atoms, "double", threads)
    with blaming(setup):
        return Vibrations(setup.system, setup.model, platform).hessian()


def normal_modes(
    source: Source, count: int | None = None, *, threads: int | None = None, progress: bool = False
) -> "xr.Dataset":
    """Return the harmonic vibrations of a structure, which should be a stationary point.

    The Dataset has `frequency(mode)` in 1/cm, ascending and negative where it is imaginary;
    `displacement(mode, atom, xyz)`, Cartesian and of length 1; and `reduced_mass(mode)`.

    Without `count` it has all modes, the motions of the whole among them, and the eigenvalues of
    the Hessian too. With `count` it has so many of the lowest without those motions, found in
    memory that grows only linearly with the atoms. Constraints are ignored.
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
