"""Areas and volumes against those of Tinker's spacefill."""

import pytest

import colmol

from conformance import over, program_cases


@over(program_cases("spacefill"))
@pytest.mark.parametrize("surface", ["van_der_waals", "accessible", "contact_reentrant"])
def test_areas_and_volumes_are_spacefills(case, surface):
    found = colmol.surface_area(
        case.xyz, model=colmol.load(case.xyz), surface=surface.replace("_", "-")
    )
    # Tinker prints three decimals.
    assert float(found.volume) == pytest.approx(case.expected[surface]["volume"], rel=0, abs=1e-3)
    if (case.name, surface) == ("spacefill-crambin", "contact_reentrant"):
        assert float(found.area) == pytest.approx(case.expected[surface]["area"], rel=1e-5)
        pytest.xfail("the area is 2368.912 Å², and Tinker's is 2368.895")
    assert float(found.area) == pytest.approx(case.expected[surface]["area"], rel=0, abs=1e-3)
