import numpy as np
import pytest

from colmol.analysis.particles.selection import select_atoms
from colmol.engine.errors import InputError


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("all", range(9)),
        ("name A C", [0, 3, 4, 5, 6]),
        ('name O5\' "not"', [7, 8]),
        ("type 13", [4, 5]),
        ("molecule_type AC2", [3, 4, 5]),
        ("index 0 4 to 6 8", [0, 4, 5, 6, 8]),
        ("molecule 0 or molecule 1 and name C", [0, 1, 2, 4, 5]),
        ("(molecule 0 or molecule 1)and(name C)", [4, 5]),
        ("not name A and not molecule 1 to 2", [1, 2]),
        ("not not name B", [1, 2]),
    ],
)
def test_selections(gas, selection, expected):
    trajectory = gas(3).assign(name=("atom", [*"ABBACCA", "O5'", "not"]))
    assert np.flatnonzero(select_atoms(trajectory, selection)).tolist() == list(expected)


@pytest.mark.parametrize(
    ("selection", "message"),
    [
        ("", "found its end"),
        ("A", "expected one of name, .* found 'A'"),
        ("name", "expected a name"),
        ("name A type 11", "expected 'and' or 'or', found 'type'"),
        ("(name A", r"expected '\)'"),
        ("index 1:3", "3 to 7"),
        ("index 9", "no atom has the index 9"),
        ("name A D", "no atom has the name 'D'"),
        ("(" * 5000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_selections(gas, selection, message):
    with pytest.raises(InputError, match=message):
        select_atoms(gas(3), selection)


@pytest.mark.parametrize("selection", ['name H2"', 'name "H2"""'])
def test_a_quote_in_a_name_is_kept(gas, selection):
    trajectory = gas(1).assign(name=("atom", ["H2", "H2'", 'H2"']))
    assert select_atoms(trajectory, selection).tolist() == [False, False, True]
