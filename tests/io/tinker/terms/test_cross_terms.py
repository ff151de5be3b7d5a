"""The couplings, and the terms at trigonal centres."""

import numpy as np
import pytest

from colmol.engine import terms
from colmol.engine.errors import InputError

CHAIN = {"types": [4, 3, 2, 1], "bonds": [(1, 2), (2, 3), (3, 4)]}
CHAIN_PRM = (
    "bond 1 2 9 1.1; bond 2 3 9 1.2; bond 3 4 9 1.3; angle 1 2 3 9 100; angle 2 3 4 9 110; "
    "torsion 1 2 3 4 1 180 2; "
)
STAR = {"types": [1, 2, 3, 3], "bonds": [(1, 2), (1, 3), (1, 4)]}
STAR_PRM = "bondterm none; anglep 2 1 3 9 120; angle 3 1 3 9 120; "


def test_constants_stay_with_their_bonds_and_angles(load):
    records = "strbnd 1 2 3 5 7; strtors 0 2 3 0 1 2 3 4 5 6 7 8 9; angtors 1 2 3 4 1 2 3 4 5 6"
    model = load(**CHAIN, prm=CHAIN_PRM + records).model
    (bend,), (stretch,), (twist,) = map(
        model.parts_of, (terms.StretchBends, terms.StretchTorsions, terms.AngleTorsions)
    )
    assert (bend.atoms.tolist(), bend.length.tolist()) == ([[1, 2, 3]], [[1.2, 1.1]])
    assert (*bend.stiffness[0], *np.degrees(bend.angle)) == pytest.approx([7, 5, 100])
    assert stretch.amplitude[0].tolist() == [[7, 8, 9], [4, 5, 6], [1, 2, 3]]
    assert (*stretch.length[0], *stretch.phase[0]) == pytest.approx([1.3, 1.2, 1.1, 0, np.pi, 0])
    assert twist.amplitude.ravel() == pytest.approx([4, 5, 6, 1, 2, 3])
    assert np.degrees(twist.angle[0]) == pytest.approx([110, 100])
    model = load(**CHAIN, prm=CHAIN_PRM + records, key="strbnd -4 -3 -2 1 2").model
    assert model.parts_of(terms.StretchBends)[0].stiffness[0] == pytest.approx([2, 1])


def test_a_coupling_needs_the_ideal_values_of_terms_that_are_off(load):
    with pytest.raises(InputError, match=r"bond: atoms 2 \(A3\) 3 \(A2\)"):
        load(**CHAIN, prm="strbnd 1 2 3 5 7; angle 1 2 3 9 100; strbndterm only")


@pytest.mark.parametrize(("kind", "place"), [("w-d-c", 0), ("allinger", 1)])
def test_the_most_specific_out_of_plane_record_wins(load, kind, place):
    records = f"opbendtype {kind}; opbend 0 1 0 0 1; opbend 3 1 0 0 2; opbend 3 1 3 2 3"
    model = load(**STAR, prm=STAR_PRM + records).model
    (bends,) = model.parts_of(terms.OutOfPlaneBends)
    assert bends.atoms[:, place].tolist() == [1, 2, 3]
    assert bends.stiffness == pytest.approx([1, 3, 3])
    assert model.parts_of(terms.InPlaneAngles)[0].atoms.tolist() == [[1, 0, 2, 3], [1, 0, 3, 2]]


def test_a_centre_has_all_its_out_of_plane_terms_or_none(load):
    with pytest.raises(InputError, match=r"opbend: atoms 2 \(A2\) 1 \(A1\)"):
        load(**STAR, prm=STAR_PRM + "opbend 3 1 0 0 2")
    (angles,) = load(**STAR, prm=STAR_PRM + "opbend 3 5 0 0 2").model.parts
    assert (angles.form, len(angles.atoms)) == ("angles", 3)


def test_pi_torsions_join_two_trigonal_atoms(load):
    bonds = [(1, 2), (1, 3), (1, 4), (2, 5), (2, 6)]
    key = "pitorsterm only; pitorsunit 2; pitors 2 1 3; pitors 1 9 5"
    (term,) = load([1, 2, 9, 9, 9, 9], bonds, key=key).model.parts
    assert (term.atoms.tolist(), term.amplitude.tolist()) == ([[2, 3, 0, 1, 4, 5]], [6])
