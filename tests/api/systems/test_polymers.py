"""Networks, branched polymers and brushes from Python."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import colmol
from colmol import Bead, Branched, Brush, Cell, Chain, InputError, Network, build_beads
from colmol.engine.builders.beads.packing import Packing

BEADS = {"A": Bead(radius=2), "B": Bead(radius=2), "N": Bead(radius=2), "C": Bead(radius=15)}
STRAND = Chain("AAAA", bond=(0.3, 5.0))
BOX = Cell.orthorhombic(300)


def degrees(setup):
    return np.bincount(setup.system.topology.bonds.ravel())


def bond_lengths(setup):
    ends = setup.system.position[setup.system.topology.bonds]
    return np.linalg.norm(setup.system.cell.minimum_image(ends[:, 0] - ends[:, 1]), axis=1)


@pytest.mark.parametrize(("radius", "nodes", "strands"), [(0, 1, 4), (25, 5, 16), (45, 17, 52)])
def test_a_finite_network_has_the_shells_of_diamond(radius, nodes, strands):
    setup = build_beads(BEADS, {Network(STRAND, "N", radius=radius): 3}, cell=BOX)
    topology = setup.system.topology
    assert (topology.n_molecules, topology.n_atoms) == (3, 3 * (nodes + 4 * strands))
    assert (degrees(setup)[topology.name == "N"] == 4).all()
    np.testing.assert_allclose(bond_lengths(setup), 5)
    assert pdist(setup.system.position).min() >= 4


def test_a_periodic_network_has_no_loose_end(tmp_path):
    setup = build_beads(BEADS, {Network(STRAND, "N", cells=2): 1}, cell=Cell.orthorhombic(120))
    assert np.bincount(degrees(setup)).tolist() == [0, 0, 128 * 4, 0, 64]
    np.testing.assert_allclose(bond_lengths(setup), 15 * 3**0.5 / 5)
    run = colmol.run(setup, tmp_path / "gel.zarr", steps=20, ensemble="npt", seed=1)
    assert any(move["move"] == "MoveNode N" and move["rate"] for move in run.acceptance)


def test_a_dendrimer_branches_at_the_ends_of_its_chains():
    arm = STRAND
    for _ in range(3):
        arm = Branched(STRAND, arm, at=[-1, -1])
    setup = build_beads(BEADS, {Branched("N", arm, at=[0] * 3): 2}, cell=BOX)
    assert np.bincount(degrees(setup)).tolist() == [0, 2 * 24, 2 * 45 * 3, 2 * 22]
    np.testing.assert_allclose(bond_lengths(setup), 5)
    assert pdist(setup.system.position).min() >= 4


def test_a_crowded_bottle_brush_finds_room():
    brush = Branched(Chain("B" * 100, bond=(0.3, 5.0)), STRAND, at=[*range(100)] * 2)
    setup = build_beads(BEADS, {brush: 1}, cell=Cell.orthorhombic(1000))
    np.testing.assert_allclose(bond_lengths(setup), 5)
    assert pdist(setup.system.position).min() >= 4


def test_the_chains_of_a_spherical_brush_are_tied_at_contact():
    setup = build_beads(BEADS, {Branched("C", STRAND, at=[0] * 60): 1}, cell=BOX)
    position = setup.system.position
    np.testing.assert_allclose(np.linalg.norm(position[1::4] - position[0], axis=1), 17)
    assert colmol.energy(setup).total == pytest.approx(0, abs=1e-9)


def test_a_planar_brush_stays_on_its_wall(tmp_path):
    setup = build_beads(BEADS, {Brush(STRAND): 20, "B": 10}, cell=Cell.slab(40, 40, 60))
    run = colmol.run(setup, tmp_path / "brush.zarr", steps=100, seed=1)
    before, after = setup.system.position, colmol.load(run.path).system.position
    assert (before[:80:4, 2] == -30).all()
    assert ((before == after).all(axis=1) == np.isin(np.arange(90), range(0, 80, 4))).all()


def test_a_resumed_microgel_ends_on_the_same_bits(tmp_path):
    setup = build_beads(BEADS, {Network(STRAND, "N", radius=25): 2}, cell=BOX)
    options = {"seed": 1, "discard": 5, "macrostep": 10}
    whole = colmol.run(setup, tmp_path / "whole.zarr", steps=30, **options)
    colmol.run(setup, tmp_path / "split.zarr", steps=13, **options)
    assert colmol.resume(tmp_path / "split.zarr", steps=30).thermo.equals(whole.thermo)


def test_random_places_keep_out_of_what_is_forbidden():
    kind = np.repeat([0, 1], [200, 100])

    def forbids(atoms, places):
        return (np.linalg.norm(places, axis=1) < 20) == (kind[atoms] == 0)

    packing = Packing(Cell.orthorhombic(100), np.ones(300), 1, forbids, kind)
    packing.grow(np.arange(200, 280).reshape(4, 20), 3.0)
    packing.scatter(np.flatnonzero(~packing.placed))
    assert not forbids(np.arange(300), packing.position).any()
    nowhere = Packing(BOX, [1.0], 1, lambda atoms, _: np.ones(len(atoms), bool))
    with pytest.raises(InputError, match="not forbidden"):
        nowhere.scatter([0])


@pytest.mark.parametrize(
    ("contents", "cell", "cause"),
    [
        (lambda: {Network(STRAND, "N"): 1}, BOX, "radius if it is finite"),
        (lambda: {Network(STRAND, "X", radius=1): 1}, BOX, "the bead 'X'"),
        (lambda: {Network(STRAND, "N", radius=1e9): 1}, BOX, "would hold over"),
        (lambda: {Network(STRAND, "N", cells=1): 2}, BOX, "there cannot be 2"),
        (lambda: {Network(STRAND, "N", cells=1): 1}, Cell.sphere(50), "periodic throughout"),
        (lambda: {Network(STRAND, "N", radius=45): 1}, Cell.sphere(30), "lies outside"),
        (lambda: {Branched(STRAND, STRAND, at=[4]): 1}, BOX, "from 0 to 3"),
        (lambda: {Branched("N", STRAND, at=[0] * 40): 1}, BOX, "too crowded"),
        (lambda: {Brush(STRAND): 1}, BOX, "Cell.slab"),
    ],
)
def test_a_structure_that_cannot_be_built_is_refused(contents, cell, cause):
    with pytest.raises(InputError, match=cause):
        build_beads(BEADS, contents(), cell=cell)
