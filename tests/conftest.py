import os

import pytest

# Each worker has one core. This has to be said before OpenMP and the BLAS are loaded.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_WAIT_POLICY="passive")

from colmol.engine.kernels.hardware import available_isas


@pytest.fixture(params=available_isas())
def isa(request):
    return request.param
