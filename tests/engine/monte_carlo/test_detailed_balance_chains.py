"""The moves of chains, against the exact averages of ideal chains. kT is 1."""

import numpy as np
import pytest
from error_bars import assert_mean, sample
from scipy.integrate import quad

from colmol import Bead, Cell, Chain, Setup, build_beads, moves, terms

pytestmark = pytest.mark.slow

BEADS = {"A": Bead(), "B": Bead()}
BOND, ANGLE = (2.0, 1.5), (1.0, 140.0)
COUNT = 200
# It only makes a run ergodic, and is too weak to mend what a wrong move does to the chains.
NUDGE = moves.Translate(size=1.5, weight=0.5)


def bond_average(function, stiffness, length):
    def weight(r):
        return r**2 * np.exp(-stiffness * (r - length) ** 2)

    return quad(lambda r: function(r) * weight(r), 0, 20)[0] / quad(weight, 0, 20)[0]


def angle_average(function, stiffness, degrees):
    def weight(angle):
        return np.sin(angle) * np.exp(-stiffness * (angle - np.radians(degrees)) ** 2)

    return quad(lambda x: function(x) * weight(x), 0, np.pi)[0] / quad(weight, 0, np.pi)[0]


def assert_ideal(run, bonds, angles):
    """Each bond and each angle has its own spring. The chains are the independent samples."""
    position = run.trajectory.position.values[10:].reshape(-1, COUNT, len(bonds) + 1, 3)
    steps = np.diff(position, axis=2)
    length = np.linalg.norm(steps, axis=3)
    cosine = -(steps[:, :, 1:] * steps[:, :, :-1]).sum(axis=3) / length[..., 1:] / length[..., :-1]
    mean_length = [bond_average(lambda r: r, *bond) for bond in bonds]
    for k, exact in enumerate(mean_length):
        assert_mean(length[..., k].mean(axis=0), exact, within=0.03)
    for k, angle in enumerate(angles):
        exact = angle_average(lambda x: x, *angle)
        assert_mean(np.arccos(cosine[..., k]).mean(axis=0), exact, within=0.025)
    # Torsions are free, so a bond keeps ⟨−cos θ⟩ of the direction of the one before it.
    kept = [-angle_average(np.cos, *angle) for angle in angles]
    exact = sum(bond_average(np.square, *bond) for bond in bonds)
    for first, last in zip(*np.triu_indices(len(bonds), 1), strict=True):
        exact += 2 * mean_length[first] * mean_length[last] * np.prod(kept[first:last])
    assert_mean((steps.sum(axis=2) ** 2).sum(axis=2).mean(axis=0), exact, within=0.05)


def ideal_chains(sequence, angle=ANGLE):
    chain = Chain(sequence, bond=BOND, angle=angle)
    return build_beads(BEADS, {chain: COUNT}, cell=Cell.orthorhombic(60))


def pivot(**options):
    return [NUDGE, moves.Pivot(size=200.0, **options)]


MOVES = {
    "translate": [moves.Translate(size=1.8)],
    "translate in a sphere, tuned": [moves.Translate(spherical=True)],
    "pivot the shorter end": pivot(),
    "pivot the first end about the bond": pivot(end="first", axis="bond"),
    "pivot the last end about the normal": pivot(end="last", axis="normal"),
    "pivot by a least angle": pivot(axis="normal", least_size=60.0),
    "move the chain": [NUDGE, moves.MoveChain(size=5.0, angle=180.0, weight=0.2)],
    "slither alone": [moves.Slither()],
}


@pytest.mark.parametrize("name", MOVES)
def test_stiff_chains(tmp_path, name):
    run = sample(tmp_path, ideal_chains("AAAAA"), MOVES[name], 800, save_every=16)
    assert_ideal(run, [BOND] * 4, [ANGLE] * 3)


@pytest.mark.parametrize("sequence", ["AA", "AAA"])
def test_slithering_short_chains_without_angles(tmp_path, sequence):
    run = sample(tmp_path, ideal_chains(sequence, angle=None), [moves.Slither()], 100, save_every=2)
    assert_ideal(run, [BOND] * (len(sequence) - 1), [(0, 0)] * (len(sequence) - 2))


def test_slithering_a_copolymer_whose_springs_differ(tmp_path):
    bonds, angles = [BOND, (2.0, 1.7), (3.0, 1.9)], [ANGLE, (0.5, 100.0)]
    setup = ideal_chains("AABB")
    (springs,), (bends,) = (setup.model.parts_of(kind) for kind in (terms.Bonds, terms.Angles))
    stiffness, length = np.tile(bonds, (COUNT, 1)).T
    rigidity, degrees = np.tile(angles, (COUNT, 1)).T
    model = springs.replace(stiffness=stiffness, length=length)
    model += bends.replace(stiffness=rigidity, angle=np.radians(degrees))
    run = sample(tmp_path, Setup(setup.system, model), [moves.Slither()], 300, save_every=6)
    assert_ideal(run, bonds, angles)
