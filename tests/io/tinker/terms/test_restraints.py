"""Restraints by their energies, and constraints by their tables."""

import math

import numpy as np
import pytest

from colmol.engine.single_point import single_point
from colmol.engine.terms import DistanceConstraints, RigidWater, VirtualSites

CORNER = [[3, 0, 0], [0, 0, 0], [0, 0, 4], [0, 2, 4]]
WATER = "bond 8 9 500 1; angle 9 8 9 50 120; bond 8 10 500 0.1"


@pytest.mark.parametrize(
    ("line", "energy"),
    [
        ("restrain-position 1 0 0 0", 900),
        ("restrain-position 1 0 0 0 2 1", 8),
        ("restrain-position -1 4 5", 0),
        ("restrain-plane z 4 1 2", 18),
        ("restrain-distance 1 3", 0),
        ("restrain-distance 1 3 2 7 0", 8),
        ("restrain-distance 1 3 2 1 4", 2),
        ("restrain-angle 1 2 3", 0),
        ("restrain-angle 1 2 3 2 30 60", 2 * math.radians(30) ** 2),
        ("restrain-torsion 1 2 3 4", 0),
        ("restrain-torsion 1 2 3 4 2 170 190", 2 * math.radians(80) ** 2),
        ("restrain-torsion 1 2 3 4 2 -180 180", 0),
        ("group 1 2; group 2 3 4; restrain-groups 1 2 3 0", 3 * 17),
        ("group 1 2; group 2 3 4; restrain-groups 1 2", 0),
        ("restrain-position 1 0 0 0; restrain-position 3 0 0 0; inactive 1", 1600),
        ("wall 2.5; active 1", 2048 / 2**12 - 1),
        ("basin -2 0.1 4.8; active 1", 4 - 2 * math.exp(-0.196) - 2 * math.exp(-0.596)),
    ],
)
def test_restraint_energy(load, line, energy):
    setup = load([1] * 4, key=line, position=CORNER)
    assert single_point(setup.system, setup.model).total == pytest.approx(energy, abs=1e-9)


def test_chirality_is_held_only_at_centres_without_twins(load):
    bonds, key = [(1, n) for n in range(2, 6)], "restrainterm only; enforce-chirality"
    position = [[0.5, 0.5, 0.5], [2, 0, 0], [0, 1, 0], [0, 0, -1], [0, 0, 0]]
    (term,) = load([1, 2, 3, 4, 5], bonds, key, position=position).model.parts
    assert (term.lower[0], term.upper[0]) == (-4, -1)
    assert load([1, 2, 3, 4, 4], bonds, key, position=position).model.parts == ()


def test_four_site_water_in_any_order_of_atoms(load):
    key = "freeze water; freeze bonds"
    model = load([10, 9, 8, 9], [(1, 3), (2, 3), (3, 4)], key, WATER).model
    (water,), (site,) = model.parts_of(RigidWater), model.parts_of(VirtualSites)
    assert (water.atoms.tolist(), site.site.tolist()) == ([[2, 1, 3]], [0])
    assert (water.bond_length[0], water.angle[0]) == pytest.approx((1, math.radians(120)))
    np.testing.assert_allclose(site.weight, [[0.8, 0.1, 0.1]])
    assert not model.parts_of(DistanceConstraints)


def test_two_lone_pairs_are_not_virtual(load):
    model = load([8, 9, 9, 10, 10], [(1, n) for n in range(2, 6)], "freeze water", WATER).model
    assert model.parts_of(RigidWater)
    assert not model.parts_of(VirtualSites)


@pytest.mark.parametrize(
    ("key", "lengths"),
    [
        ("rattle", {(0, 1): 1, (0, 2): 1}),
        ("freeze; freeze water", {}),
        ("freeze diatomic", {(3, 4): 1.5}),
        ("freeze triatomic", {(0, 1): 1, (0, 2): 1, (1, 2): 3**0.5}),
        ("freeze bonds; inactive -1 3", {(3, 4): 1.5}),
        ("freeze angles; bondterm none", {(0, 1): 1, (0, 2): 1, (1, 2): 3**0.5, (3, 4): 1.5}),
        ("rattle-distance 4 5; freeze-distance 1 4", {(3, 4): 1.5, (0, 3): 6}),
    ],
)
def test_frozen_distances(load, key, lengths):
    position = [[2 * n, 0, 0] for n in range(5)]
    bonds = [(1, 2), (1, 3), (4, 5)]
    model = load([8, 9, 9, 1, 1], bonds, key, WATER + "; bond 1 1 9 1.5", position).model
    found = {
        tuple(pair): length
        for part in model.parts_of(DistanceConstraints)
        for pair, length in zip(part.atoms.tolist(), part.length, strict=True)
    }
    assert found == pytest.approx(lengths)


def test_rigid_methane_has_no_redundant_constraint(load):
    key = "freeze angles; bond 1 9 300 1.1; angle 9 1 9 30 109.47"
    model = load([1, 9, 9, 9, 9], [(1, n) for n in range(2, 6)], key).model
    assert len(model.parts_of(DistanceConstraints)[0].atoms) == 3 * 5 - 6
