import numpy as np
import pytest

from colmol.analysis.particles.selection import atoms_meant, select_atoms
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


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        ("element H", [0, 1]),
        ("not element h 6", [2, 5, 6, 7, 8]),
        ("element HG CL", [2, 6]),
        ("element C*", [3, 4, 6]),
        ("name H*", [0, 1, 2]),
        ("name H? O?'", [0, 2, 5]),
        ("name C5*", [3]),
        ("name C5**", [3, 4]),
        ("name [a]*", [7]),
        ("molecule_type A* and name *1", [0]),
    ],
)
def test_elements_and_wildcards(gas, selection, expected):
    names = ["H1", "HA2", "HG", "C5*", "C5", "O3'", "CL", "[a]b", "a"]
    elements = [1, 1, 80, 6, 6, 8, 17, 0, 0]
    trajectory = gas(3).assign(name=("atom", names), element=("atom", elements))
    assert np.flatnonzero(select_atoms(trajectory, selection)).tolist() == expected
    assert np.flatnonzero(atoms_meant(trajectory, "H?")).tolist() == [0, 2]
    for wrong in ('name "H*"', "name X*", "element N", "element X"):
        with pytest.raises(InputError, match="no atom has the"):
            select_atoms(trajectory, wrong)
