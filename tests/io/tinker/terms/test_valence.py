"""Which record each bond, angle and torsion gets."""

import itertools
import math

import numpy as np
import pytest

from colmol.engine.errors import InputError, InputWarning
from colmol.io.tinker.connectivity import Graph


def chain(n):
    return [(atom, atom + 1) for atom in range(1, n)]


def ring(n):
    return [*chain(n), (1, n)]


STAR = [(1, 2), (1, 3), (1, 4)]


def test_paths_and_separations_match_a_brute_force_search():
    adjacent = np.triu(np.random.default_rng(3).random((9, 9)) < 0.3, 1)
    graph = Graph(9, np.argwhere(adjacent).astype(np.int32))
    adjacent |= adjacent.T
    nearer = set()
    for length in range(2, 6):
        paths = [
            list(path)
            for path in itertools.permutations(range(9), length)
            if all(adjacent[step] for step in itertools.pairwise(path))
        ]
        assert graph.paths(length).tolist() == paths
        assert 2 * len(graph.chains(length)) == len(paths) > 0
        ends = {(path[0], path[-1]) for path in paths if path[0] < path[-1]}
        assert sorted(map(tuple, graph.separated(length - 1).tolist())) == sorted(ends - nearer)
        nearer |= ends


def test_ring_records_need_every_size(load):
    system = {"types": [1] * 5, "bonds": [*ring(4), (4, 5)], "key": "bondterm only"}
    prm = "bond 1 1 1 1; bond4 1 1 1 4; bond5 2 2 1 5"
    assert load(**system, prm=prm).model.parts[0].length.tolist() == [1] * 5
    (bonds,) = load(**system, prm=prm + "; bond3 2 2 1 3").model.parts
    assert bonds.length.tolist() == [4, 4, 4, 4, 1]
    with pytest.raises(InputError, match="bond: atoms 1"):
        load([1] * 3, ring(3), "bondterm only", prm + "; bond3 2 2 1 3")


@pytest.mark.parametrize(("size", "amplitude"), [(4, 4), (5, 5), (6, 1)])
def test_ring_torsions(load, size, amplitude):
    prm = "torsion 1 1 1 1 1 0 1; torsion4 0 1 1 0 4 0 1; torsion5 1 1 1 1 5 0 1"
    (torsions,) = load([1] * size, ring(size), "torsionterm only", prm).model.parts
    assert torsions.amplitude.tolist() == [[amplitude]] * size


def test_morse_bond_keeps_the_curvature(load):
    (bond,) = load([1, 1], chain(2), "bondtype morse; bondunit 2; bond 1 1 100 1.5").model.parts
    assert bond.depth[0] * bond.steepness[0] ** 2 == 200


def test_records_for_atoms_alter_one_interaction(load):
    key = "bondterm only; bond 1 1 1 1; bond -2 -3 7 8"
    assert load([1] * 3, chain(3), key).model.parts[0].length.tolist() == [1, 8]
    for idle in ("bond -2 -1 5 5", "bond -1 -3 5 5"):
        with pytest.warns(InputWarning, match="no effect"):
            assert load([1] * 3, chain(3), f"{key}; {idle}").model.parts[0].length[0] == 1
    key = "torsionterm only; torsion 0 1 1 0 1 0 1; torsion -5 -4 -3 -2 6 0 2"
    assert load([1] * 5, chain(5), key).model.parts[0].amplitude.tolist() == [[1, 0], [0, 6]]


@pytest.mark.parametrize(("others", "angle"), [([3, 3], 100), ([3, 9], 110), ([9, 9], 120)])
def test_ideal_angle_depends_on_the_other_hydrogens(load, others, angle):
    prm = "angle 2 1 9 5 100 110 120; " + ";".join(
        f"angle {a} 1 {c} 0 90" for a, c in [(2, 3), (3, 3), (3, 9), (9, 9)]
    )
    (angles,) = load([1, 2, 9, *others], [*STAR, (1, 5)], "angleterm only", prm).model.parts
    assert angles.atoms[0].tolist() == [1, 0, 2]
    assert (angles.stiffness[0], angles.angle[0]) == pytest.approx((5, math.radians(angle)))


def test_fourier_angle_is_the_last_resort(load):
    key = "angleterm only; anglef 1 1 1 40 180 4"
    (angles,) = load([1] * 3, chain(3), key).model.parts
    assert (angles.amplitude[0], angles.periodicity[0]) == pytest.approx((5, 4))
    assert load([1] * 3, chain(3), key + "; angle 1 1 1 1 90").model.parts[0].form == "angles"


def test_angle_constants_become_radians(load):
    key = "angleterm only; angle 1 1 1 2 90; angleunit 0.01; angle-quartic 0.001"
    (angles,) = load([1] * 3, chain(3), key).model.parts
    x = math.radians(10)
    assert angles.stiffness[0] * x**2 * (1 + angles.quartic * x**2) == pytest.approx(2.2)


@pytest.mark.parametrize("n_records", [1, 2, 3, 4])
def test_torsion_wildcards_give_way_to_closer_records(load, n_records):
    records = ["0 3 2 0 1", "1 2 3 0 2", "0 2 3 4 3", "4 3 2 1 4"][:n_records]
    prm = ";".join(f"torsion {record} 180 3" for record in records)
    (torsions,) = load([1, 2, 3, 4], chain(4), "torsionterm only", prm).model.parts
    assert torsions.amplitude.tolist() == [[0, 0, [1, 2, 2, 4][n_records - 1]]]
    assert torsions.phase[0, 2] == math.pi


@pytest.mark.parametrize(
    ("records", "atoms", "constants"),
    [
        ("1 3 2 2 12 0; improper 1 2 2 3 99 0", [[0, 2, 1, 3]], [6]),
        ("1 0 0 3 12 0; improper 1 2 0 0 5 0", [[0, 2, 3, 1], [0, 3, 1, 2]], [5, 12]),
        ("1 0 0 0 12 0", [[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]], [4, 4, 4]),
    ],
)
def test_impropers(load, records, atoms, constants):
    (term,) = load([1, 2, 3, 2], STAR, "impropterm only", f"improper {records}").model.parts
    assert term.atoms.tolist() == atoms
    assert term.stiffness == pytest.approx(constants)


@pytest.mark.parametrize(
    ("records", "atoms", "amplitude"),
    [
        (["2 2 1 3", "0 2 1 3"], [[1, 3, 0, 2], [3, 1, 0, 2]], 3),
        (["0 3 1 2", "0 0 1 3"], [[1, 2, 0, 3], [3, 2, 0, 1]], 3),
        (["0 0 1 3", "0 0 1 0"], [[1, 2, 0, 3], [2, 3, 0, 1], [3, 1, 0, 2]], 2),
        (["0 0 1 3", "0 0 1 2"], [[1, 2, 0, 3], [2, 3, 0, 1], [3, 1, 0, 2]] * 2, 2),
    ],
)
def test_improper_torsions_use_the_first_level_that_matches(load, records, atoms, amplitude):
    prm = ";".join(f"imptors {record} 6 180 2" for record in records)
    (term,) = load([1, 2, 3, 2], STAR, "imptorterm only", prm).model.parts
    assert term.atoms.tolist() == atoms
    assert term.amplitude.tolist() == [[0, amplitude]] * len(atoms)


def test_plane_distance_matches_in_any_order_before_its_wildcard(load):
    prm = "opdist 1 0 0 0 1; opdist 1 4 2 3 7"
    for types, constant in (([1, 2, 3, 4], 7), ([1, 2, 2, 2], 1)):
        assert load(types, STAR, "opdistterm only", prm).model.parts[0].stiffness[0] == constant


def torsion_map(header, height):
    points = (f"{a} {b} {height + a + 2 * b}" for b in (10, 0) for a in (0, 10))
    return f"tortors {header}; {' ; '.join(points)};"


def test_torsion_map_follows_its_record_and_the_residue(load):
    # Backwards from atom 5 to 1: C, N, Cα, C, N, with an alanine's side chain on Cα.
    types = [7, 1, 2, 7, 1, 9, 3, 9, 9, 9]
    bonds = [*chain(5), (3, 6), (3, 7), (7, 8), (7, 9), (7, 10)]
    prm = torsion_map("1 7 2 1 7 2 2", 100) + torsion_map("1 7 2 1 7 2 2 GLY", 200)
    (term,) = load(types, bonds, "tortorterm only", prm).model.parts
    assert term.atoms.tolist() == [[4, 3, 2, 1, 0, 6]]
    assert term.energy.tolist() == [[100, 120], [110, 130]]
    prm += torsion_map("1 7 2 1 7 2 2 ALA", 300)
    assert load(types, bonds, "tortorterm only", prm).model.parts[0].energy[0, 0] == 300
    with pytest.raises(InputError, match="3 × 2 points is announced, but 4 follow"):
        load(types, bonds, "tortorterm only", torsion_map("1 7 2 1 7 3 2", 0))


def test_groups_and_inactive_atoms_weight_the_rows(load):
    system = {"types": [1] * 4, "bonds": chain(4), "prm": "bond 1 1 8 1; angle 1 1 1 8 90"}
    key = "torsionterm none; group 1 1; group 2 -2 3; group-select 2 1 0.5; group-select 0 2 0"
    bonds, angles = load(**system, key=key).model.parts
    assert bonds.stiffness.tolist() == [4, 8]
    assert angles.stiffness == pytest.approx([4])
    bonds, _, fixed = load(**system, key="torsionterm none; inactive -1 3").model.parts
    assert (bonds.atoms.tolist(), fixed.atoms.tolist()) == ([[2, 3]], [0, 1, 2])
