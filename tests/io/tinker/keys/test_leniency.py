"""What Tinker reads past, and what is suggested for a word that it does not know."""

import pytest

from colmol.engine.base.table import same
from colmol.engine.errors import InputWarning
from colmol.io.tinker.keys.vocabulary import misspelt_keyword

CHAIN = {
    "types": [1, 1, 9],
    "bonds": [(1, 2), (2, 3)],
    "position": [(0, 0, 0), (1, 1, 0), (2, 0, 0)],
}
PRM = "bond 1 1 300 1.5; bond 1 9 300 1; angle 1 1 9 50 109; vdw 1 2 0.1; vdw 9 1 0.01"


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("bondterm on", "bondterm"),
        ("bondterm none; bondterm no", "bondterm"),
        ("freeze hydrogens", "freeze"),
        ("freeze bond", "freeze bonds"),
        ("vdwtype buffered", "vdwtype buffered-14-7"),
        ("radiusrule geom", "radiusrule geometric"),
        ("radiusrule lorentz", "radiusrule arithmetic"),
        ("radiustype rmin", "radiustype r-min"),
        ("heavy-hydrogen yes", "heavy-hydrogen"),
        ("active 1 2 of 3", "active 1 2"),
        ("angle 1 1 9 40 100 ref 12", "angle 1 1 9 40 100"),
        ("thermostat berend", "thermostat berendsen"),
        ("integrator stoch", "integrator stochastic"),
        ("integrator beeman-brooks", "integrator beeman"),
        ("integrator", ""),
        ("pressure 1.0", "pressure iso"),
        ("volume-scale atom", "volume-scale atomic"),
        ("randomseed 1.5", ""),
        ("maxiter", ""),
        ("chg-lambda 0.5", ""),
    ],
)
def test_it_gets_a_warning_with_its_line(load, written, meant):
    with pytest.warns(InputWarning, match=r"a\.key:\d: "):
        found = load(**CHAIN, prm=PRM, key=written)
    exact = load(**CHAIN, prm=PRM, key=meant)
    assert found.settings == exact.settings and same(found.model.parts, exact.model.parts)
    assert same(found.system.topology.mass, exact.system.topology.mass)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("thermostat NOSE", "thermostat nose-hoover"),
        ("thermostat nose-hover", "thermostat nose-hoover"),
        ("barostat monte", "barostat montecarlo"),
        ("integrator rigid", "integrator rigidbody"),
        ("integrator baoabrespa", "integrator srespa"),
        ("integrator lpiston", "integrator verlet; barostat langevin"),
        ("integrator baoabpiston", "integrator baoab; barostat langevin"),
        ("nodyn; alf-sort; isoratio 0.5; fix-chgpen; gpu-package cuda", ""),
    ],
)
def test_other_names(load, written, meant):
    assert load([1], key=written).settings == load([1], key=meant).settings


def test_mpoleterm_switches_the_multipoles(load):
    prm = "multipole 1 0 0 1; 0 0 0; 0; 0 0; 0 0 0"
    assert load([1, 1], prm=prm).model.term_names == ("multipole",)
    assert load([1, 1], prm=prm, key="mpoleterm none").model.term_names == ()


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("ewlad", "ewald"),
        ("neighbour-list", "neighbor-list"),
        ("integrate", "integrator"),
        ("polarizterm", "polarizeterm"),
        ("save-velocities", None),
        ("vdw-16-scale", None),
        ("pewald", None),
        ("noewald", None),
        ("tripoleterm", None),
        ("vdw-1-scale", None),
        ("nocoords", "nocoord"),
        ("polar-cutoff", None),
    ],
)
def test_only_a_slip_gets_a_suggestion(word, meant):
    assert misspelt_keyword(word) == meant


def test_a_terminal_atom_on_a_triangle_makes_no_ring_torsion(load):
    prm = "torsionterm only; torsion 0 1 1 0 1 0 3; torsion4 2 2 2 2 1 0 3; torsion5 2 2 2 2 1 0 3"
    for bonds in ([(1, 2), (2, 3), (1, 3), (3, 4)], [(1, 2), (2, 3), (1, 3), (1, 4)]):
        (torsions,) = load([1, 1, 1, 9], bonds, prm=prm).model.parts
        assert torsions.amplitude[:, 2].tolist() == [1, 1]
