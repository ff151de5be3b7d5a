import pytest

from colmol.engine.hardware import available_isas


@pytest.fixture(params=available_isas())
def isa(request):
    return request.param
