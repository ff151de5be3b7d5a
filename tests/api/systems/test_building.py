import xml.etree.ElementTree as ET
from importlib.resources import files

import numpy as np
import pytest

from colmol.engine.base.units import BOLTZMANN, DEBYE_PER_E_ANGSTROM
from colmol.engine.errors import InputError
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Coulomb, Polarization, RigidWater, VanDerWaals, VirtualSites
from colmol.systems.building import build

IONS = ["Li+", "Na+", "K+", "Rb+", "Cs+", "F-", "Cl-", "Br-", "I-"]


@pytest.mark.parametrize(
    ("name", "dipole"), [("tip3p", 2.347), ("spce", 2.351), ("tip4p2005", 2.305)]
)
def test_water_has_its_published_dipole_and_no_strain(name, dipole):
    setup = build({name: 50})
    system, first = setup.system, setup.system.topology.molecule == 0
    assert "".join(system.topology.name[first]) in ("OHH", "OHHM")
    assert system.density == pytest.approx(0.997, abs=1e-3)
    moment = system.topology.charge[first] @ system.position[first]
    assert np.linalg.norm(moment) * DEBYE_PER_E_ANGSTROM == pytest.approx(dipole, abs=1e-3)
    terms = single_point(system, setup.model).terms
    assert (terms["bond"], terms["angle"]) == pytest.approx((0, 0), abs=1e-12)
    assert terms["vdw"] < 2 * 50
    assert len(setup.model.parts_of(RigidWater)[0].atoms) == 50
    for sites in setup.model.parts_of(VirtualSites):
        placed = np.einsum("sp,spx->sx", sites.weight, system.position[sites.parents])
        np.testing.assert_allclose(placed, system.position[sites.site], atol=1e-12)


@pytest.mark.parametrize(
    ("water", "theirs"), [("tip3p", "tip3p"), ("spce", "spce"), ("tip4p2005", "tip4pew")]
)
def test_ions_agree_with_those_of_openmm(water, theirs):
    pytest.importorskip("openmm")
    forces = ET.parse(files("openmm.app") / f"data/amber14/{theirs}.xml").find("NonbondedForce")
    setup = build(dict.fromkeys([*IONS, water], 1))
    (vdw,) = setup.model.parts_of(VanDerWaals)
    assert setup.system.topology.charge[:9].tolist() == [1] * 5 + [-1] * 4
    for ion, kind in zip(IONS, vdw.kind, strict=False):
        entry = forces.find(f"Atom[@type='{theirs}_standard-{ion}']")
        assert vdw.distance[kind, kind] == pytest.approx(
            10 * 2 ** (1 / 6) * float(entry.get("sigma"))
        )
        assert vdw.depth[kind, kind] == pytest.approx(float(entry.get("epsilon")) / 4.184)


def test_amoeba_has_its_usual_settings():
    model = build({"amoeba": 216, "Na+": 2, "Cl-": 2}).model
    assert model.term_names == ("bond", "angle", "urey_bradley", "vdw", "multipole", "polarization")
    assert not model.parts_of(RigidWater)
    (vdw,), (induced,) = model.parts_of(VanDerWaals), model.parts_of(Polarization)
    assert (vdw.cutoff, vdw.tail_correction, induced.cutoff, induced.tolerance) == (
        9,
        True,
        7,
        1e-5,
    )
    assert (induced.ewald.order, induced.ewald.grid.tolist()) == (5, [24] * 3)
    assert induced.ewald.alpha == pytest.approx(0.5446, abs=1e-4)
    assert build({"amoeba": 8}, rigid=True).model.parts_of(RigidWater)


def test_argon():
    setup = build({"argon": 108}, density=1.2, cutoff=8.0)
    (vdw,) = setup.model.parts
    assert setup.system.density == pytest.approx(1.2)
    assert (vdw.cutoff, vdw.tail_correction) == (8.0, True)
    assert (vdw.distance[0, 0] / 2 ** (1 / 6), vdw.depth[0, 0] / BOLTZMANN) == pytest.approx(
        (3.4, 120)
    )


@pytest.mark.parametrize("options", [{}, {"keywords": "cutoff 6"}, {"cell": Cell.octahedron(24)}])
def test_default_mesh_is_accurate(options):
    contents = {"tip3p": 200, "Na+": 2, "Cl-": 2}
    tight = "\newald-cutoff 9\newald-alpha 0.45\npme-grid 48\npme-order 8"
    found, exact = (
        single_point(setup.system, setup.model).gradient
        for setup in (
            build(contents, **options),
            build(contents, **{**options, "keywords": options.get("keywords", "") + tight}),
        )
    )
    assert np.linalg.norm(found - exact) < 1.5e-3 * np.linalg.norm(exact)


def test_keywords_override_the_defaults():
    setup = build({"SPC/E": 9}, rigid=False, keywords="pme-order 6\nrandomseed 3")
    assert setup.model.parts_of(Coulomb)[0].ewald.order == 6
    assert not setup.model.parts_of(RigidWater)
    assert setup.settings == {"seed": 3}


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        ({"tip3": 9}, {}, "did you mean 'tip3p'"),
        ({"tip3p": -1}, {}, "not negative"),
        ({}, {}, "no molecules"),
        ("tip3p", {}, "map names to counts"),
        ({"tip3p": 9, "spce": 9}, {}, "one water model"),
        ({"amoeba": 9, "argon": 9}, {}, "does not mix"),
        ({"Na+": 4, "Cl-": 4}, {}, "need a density"),
        ({"tip4p2005": 9}, {"rigid": False}, "virtual site"),
        ({"tip3p": 9}, {"density": 0}, "positive"),
        ({"tip3p": 90}, {"density": 997}, "too dense"),
        ({"tip3p": 9}, {"density": 1, "cell": Cell.orthorhombic(9)}, "not both"),
        ({"tip3p": 9}, {"keywords": "a-axis 9"}, "keywords:1: a-axis"),
    ],
)
def test_bad_requests(contents, options, message):
    with pytest.raises(InputError, match=message):
        build(contents, **options)
