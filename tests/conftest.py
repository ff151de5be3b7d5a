import inspect
import os
import warnings

import pytest

# Each worker has one core. This has to be said before OpenMP and the BLAS are loaded.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="passive")

import error_bars

from colmol.engine.kernels.hardware import available_isas


@pytest.fixture(params=available_isas())
def isa(request):
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """Repeat once, with another seed, a run whose mean has missed by four standard errors.

    Another processor's last bits make every seeded run a new sample, and among hundreds of means
    one then misses now and again. A bias misses both times.
    """
    try:
        return (yield)
    except error_bars.Deviation as first:
        warnings.warn(f"repeated with another seed after {first}", stacklevel=1)
        names = inspect.signature(pyfuncitem.obj).parameters
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(error_bars, "seed", 2)
            pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names})
        return True
