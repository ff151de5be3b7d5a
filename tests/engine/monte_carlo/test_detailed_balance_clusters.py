"""Moves of several atoms at once, against the binding of square wells. kT is 1."""

import dataclasses
import functools

import numpy as np
import pytest
from error_bars import assert_mean, sample, settled

from colmol import Bead, Cell, Chain, build_beads, moves, potentials

pytestmark = pytest.mark.slow

EDGE, DEPTH, REACH = 5.0, 1.5, 1.5
BOX, WELL = Cell.orthorhombic(EDGE), potentials.square_well(DEPTH, REACH)
# Whole clusters never part, so this is needed; it is too rare to mend what a wrong move does.
SINGLE = moves.Translate(size=4.0, weight=0.3)


def bound_share(contact):
    """Return the chance that a lone pair is within its well."""
    inside, core = 4 * np.pi / 3 * REACH**3, 4 * np.pi / 3 * contact**3
    bound = (inside - core) * np.exp(DEPTH)
    return bound / (bound + EDGE**3 - inside)


@functools.cache
def bonds_among_three():
    """Return the mean number of bound pairs, and its error, from independent uniform places."""
    others = np.random.default_rng(1).uniform(-EDGE / 2, EDGE / 2, (2, 20, 50_000, 3))
    third = others[0] - others[1]
    r = np.linalg.norm([*others, third - EDGE * np.rint(third / EDGE)], axis=-1)
    bonds = (r < REACH).sum(axis=0)
    weight = np.exp(DEPTH * bonds) * (r >= 1).all(axis=0)
    means = (weight * bonds).sum(axis=1) / weight.sum(axis=1)
    return means.mean(), means.std(ddof=1) / np.sqrt(len(means))


def spheres(count):
    return build_beads(
        {"A": Bead(radius=0.5)}, {"A": count}, cell=BOX, potentials={("A", "A"): WELL}
    )


def bonds_in(run):
    return -settled(run.thermo.pair_energy) / DEPTH


def carrying(probability):
    return {"size": 4.0, "cluster_radius": 1.8, "cluster_probability": probability}


MOVES = {
    "neighbours": [SINGLE, moves.Translate(**carrying(1.0))],
    "some neighbours": [moves.Translate(**carrying(0.6))],
    "linked": [SINGLE, moves.TranslateCluster(size=4.0, link_distance=REACH)],
    "linked and neighbours": [SINGLE, moves.TranslateCluster(link_distance=1.3, **carrying(1.0))],
    "linked and some": [SINGLE, moves.TranslateCluster(link_distance=1.3, **carrying(0.6))],
    "all at once": [moves.TranslateAll(size=2.0)],
}


@pytest.mark.parametrize("name", MOVES)
def test_three_sticky_spheres(tmp_path, name):
    run = sample(tmp_path, spheres(3), MOVES[name], 300_000, report_every=20)
    exact, error = bonds_among_three()
    assert_mean(bonds_in(run), exact, within=0.06, uncertainty=error)


def test_two_sticky_spheres_taken_in_turn(tmp_path):
    plan = moves.MonteCarlo(in_turn=True)
    setup = dataclasses.replace(spheres(2), monte_carlo=plan)
    run = sample(tmp_path, setup, MOVES["some neighbours"], 100_000, report_every=3)
    assert_mean(bonds_in(run), bound_share(contact=1), within=0.05)


@pytest.mark.parametrize("probability", [1.0, 0.6])
@pytest.mark.parametrize(
    "move",
    [functools.partial(moves.Pivot, end="last"), functools.partial(moves.MoveChain, angle=120.0)],
    ids=["pivot", "chain"],
)
def test_points_that_stick_to_the_end_of_a_chain(tmp_path, move, probability):
    """They do not feel each other, so each is bound as in a lone pair."""
    setup = build_beads(
        {"A": Bead(), "E": Bead(), "P": Bead()},
        {Chain("AAE", bond=(20, 1.0)): 1, "P": 2},
        cell=BOX,
        potentials={("E", "P"): WELL},
    )
    options = carrying(probability) | ({"size": 360.0} if move.func is moves.Pivot else {})
    steps = [SINGLE.replace(bead="P", weight=1.0), SINGLE.replace(bead="A", weight=0.1)]
    run = sample(tmp_path, setup, [*steps, move(weight=3.0, **options)], 120_000, report_every=6)
    assert_mean(bonds_in(run), 2 * bound_share(contact=0), within=0.04)


def test_a_large_system_that_is_taken_region_by_region(tmp_path, monkeypatch):
    """With a region for each few atoms, any bias from their borders would show."""
    monkeypatch.setattr(
        "colmol.engine.monte_carlo.compilation.sampler._region_edge", lambda *_: 3.3
    )
    steps = [moves.Translate(size=0.2), moves.Translate(size=4.0, weight=0.1)]
    run = sample(tmp_path, spheres(2), steps, 900_000, report_every=50)
    assert_mean(bonds_in(run), bound_share(contact=1), within=0.06)
    # Short steps alone must get across the borders, and across those of the cell.
    alone = sample(tmp_path, spheres(2), steps[:1], 40_000, save_every=1000, overwrite=True)
    assert np.abs(alone.trajectory.image.values).max() > 0
    assert 0.8 < alone.acceptance[0]["rate"] < 0.95
