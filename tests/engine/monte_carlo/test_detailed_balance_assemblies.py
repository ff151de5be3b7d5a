"""The moves of networks and hierarchies, against exact averages. kT is 1."""

import dataclasses

import numpy as np
import pytest
from error_bars import assert_mean, sample, settled

import colmol
from colmol import Bead, Branched, Cell, Chain, Network, build_beads, moves

pytestmark = pytest.mark.slow

BEADS = {"A": Bead(), "C": Bead(), "F": Bead()}
STIFFNESS = 0.5
GAUSSIAN = Chain("AAA", bond=(STIFFNESS, 0.0))
NUDGE = moves.Translate(size=3.5)
DIMER = Chain("AA", bond=(STIFFNESS, 0.0))
COMB = Branched(GAUSSIAN, DIMER, at=[0, 2])


def gaussian_rg_squared(setup):
    """Springs without length have ⟨Rg²⟩ = (3kT / 2kN) Σ 1/λ over the modes of their graph."""
    topology = setup.system.topology
    n = (topology.molecule == 0).sum()
    laplacian = np.zeros((n, n))
    for pair in topology.bonds[topology.bonds[:, 0] < n]:
        laplacian[np.ix_(pair, pair)] += [[1, -1], [-1, 1]]
    return 1.5 / STIFFNESS / n * (1 / np.linalg.eigvalsh(laplacian)[1:]).sum()


@pytest.mark.parametrize(
    ("polymer", "count", "kind", "move"),
    [
        (
            Network(DIMER, "C", radius=5),
            8,
            "network",
            moves.MoveNode(size=3.0, weight=2),
        ),
        (COMB, 20, "hierarchy", moves.Pivot(size=200.0, end="last")),
        (COMB, 20, "hierarchy", moves.Pivot(size=200.0, end="first")),
        (COMB, 20, "hierarchy", moves.MoveAssembly(size=5.0, angle=200.0, weight=0.1)),
    ],
    ids=["node", "pivot", "pivot_at_root", "whole"],
)
def test_gaussian_structures_have_their_exact_size(tmp_path, polymer, count, kind, move):
    setup = build_beads(BEADS, {polymer: count}, cell=Cell.orthorhombic(200))
    run = sample(tmp_path, setup, [NUDGE, move], 4000)
    exact = gaussian_rg_squared(setup)
    assert_mean(settled(run.thermo[f"{kind}_rg_squared"].values), exact, within=0.06)
    assert run.averages[f"{kind}_rg_rms"]["mean"] == pytest.approx(exact**0.5, rel=0.03)
    assert 0.1 < run.acceptance[-1]["rate"] <= 1


def test_a_pivot_turns_the_branches_with_their_stem(tmp_path):
    stiff = Chain("AAAA", bond=(1e4, 1.0))
    setup = build_beads(BEADS, {Branched(stiff, stiff, at=[2, 3]): 1}, cell=Cell.orthorhombic(50))
    run = sample(tmp_path, setup, [moves.Pivot(size=360.0, end="last")], 20)
    assert run.acceptance[0]["rate"] == 1
    assert run.thermo["crosslink_energy"].values.max() < 1e-12
    assert np.ptp(run.thermo["hierarchy_rg_squared"].values) > 0.1


@pytest.mark.parametrize(
    "options",
    [{}, {"link_distance": 2.5}, {"cluster_radius": 2.0, "cluster_probability": 0.6}],
    ids=["alone", "linked", "carrying"],
)
def test_two_stars_in_a_gas_bind_as_their_well_says(tmp_path, options):
    def well(r):
        return np.where(r < 2, -1.5, 0.0)

    edge, star = 7.0, Branched("C", Chain("AA", bond=(100.0, 0.8)), at=[0])
    setup = build_beads(
        BEADS,
        {star: 2, "F": 1},
        cell=Cell.orthorhombic(edge),
        potentials={("C", "C"): well, ("C", "F"): well},
        cutoff=2.0,
    )
    tried = moves.MoveAssembly(size=4.0, angle=240.0, weight=3, **options)
    plain = moves.MoveAssembly(size=4.0, weight=0.5)
    run = sample(tmp_path, setup, [tried, plain, moves.Translate(bead="F", size=6.0)], 35_000)
    # The Mayer graphs of three points in a periodic cell; the triangle is that of hard spheres.
    f, share = np.expm1(1.5), 4 / 3 * np.pi * 2**3 / edge**3
    weights = np.array([1, 3 * share * f, 3 * (share * f) ** 2, 15 / 32 * share**2 * f**3])
    bonds = (1 + 1 / f) * (np.arange(4) * weights).sum() / weights.sum()
    assert_mean(settled(run.thermo["pair_energy"].values), -1.5 * bonds, within=0.06)
    assert run.thermo["crosslink_energy"].values.max() < 1e-12


def test_a_structure_is_made_whole_where_its_links_cross_the_cell(tmp_path):
    chain = Chain("AAA", bond=(1e4, 1.0))
    setup = build_beads(BEADS, {Branched(chain, chain, at=[0, 2]): 1}, cell=Cell.orthorhombic(20))
    whole = setup.system.position
    torn = whole + np.repeat([[0, 0, 0], [20, 0, 0], [0, -40, 20]], 3, axis=0)
    setup = dataclasses.replace(setup, system=setup.system.replace(position=torn))
    run = sample(tmp_path, setup, [moves.MoveAssembly(size=5.0, angle=300.0)], 10)
    assert run.acceptance[0]["rate"] == 1
    np.testing.assert_allclose(run.thermo["hierarchy_rg_squared"], whole.var(axis=0).sum())


@pytest.mark.parametrize("move", [moves.MoveAssembly(), moves.MoveNode()])
def test_a_move_without_its_structure_is_refused(tmp_path, move):
    setup = build_beads(BEADS, {GAUSSIAN: 2}, cell=Cell.orthorhombic(20))
    with pytest.raises(colmol.InputError, match="the system has no n"):
        sample(tmp_path, setup, [move], 10)
