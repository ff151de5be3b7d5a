"""Systems of beads, built through the public names."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erf

import colmol
from colmol import Bead, Cell, Chain, InputError, InputWarning, build_beads, potentials, terms
from colmol.engine.base.units import COULOMB

BOX = Cell.orthorhombic(40)
IONS = {"P": Bead(radius=1, charge=1), "M": Bead(radius=1, charge=-1)}
PLAIN = {"A": Bead(), "B": Bead()}


def test_a_polyacid_with_its_counterions():
    acid = Bead(radius=2, charge=-1, pk=4.5, counterion="Na")
    beads = {"A": acid, "B": Bead(radius=1), "Na": Bead(radius=2, charge=1)}
    contents = {"Na": 5, Chain("ABA", bond=(1, 5)): 2}
    setup = build_beads(beads, contents, cell=Cell.sphere(30), permittivity=78.4)
    topology = setup.system.topology
    assert setup.settings == {"method": "mc"}
    assert topology.name.tolist() == ["Na"] * 5 + list("ABAABA")
    assert topology.molecule_type.tolist() == ["Na"] * 5 + ["A2B"] * 6
    assert topology.bonds.tolist() == [[5, 6], [6, 7], [8, 9], [9, 10]]
    (titration,), (chains,) = (setup.model.parts_of(x) for x in (terms.Titration, terms.Chains))
    assert titration.sites.tolist() == [5, 7, 8, 10] and titration.partner.tolist() == [0, 1, 2, 3]
    assert chains.atoms.tolist() == list(range(5, 11)) and chains.label.tolist() == ["A2B"] * 2


def test_each_energy_is_what_was_asked_for():
    beads = {"A": Bead(charge=1, width=1.5), "B": Bead(charge=-2)}
    chain = Chain("AAB", bond=(2, 2.5), angle=(3, 120))
    setup = build_beads(
        beads,
        {chain: 1},
        cell=Cell(),
        potentials={("B", "A"): lambda r: 1 / r if r < 4.5 else 0.5},
        cutoff=9,
        permittivity=10,
        screening_length=7,
        cross_links={(0, 2): (0.5, 1)},
        positions={chain: [[3, 0, 0], [0, 0, 0], [0, 4, 0]]},
    )
    r, product, width = np.array([[3, 4, 5], [1, -2, -2], [3, 1.5 * 2**0.5, 1.5 * 2**0.5]])
    expected = {
        "bond": 2 * (0.5**2 + 1.5**2),
        "angle": 3 * (np.pi / 6) ** 2,
        "crosslink": 0.5 * 4**2,
        "pair": 0.25 + 0.5,
        "charge": COULOMB / 10 * (product * erf(r / width) * np.exp(-r / 7) / r).sum(),
    }
    assert colmol.energy(setup).terms == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("method", [None, "mesh"])
def test_rock_salt_has_its_madelung_energy(method):
    steps = np.indices((4, 4, 4)).reshape(3, -1).T
    odd = steps.sum(axis=1) % 2 == 1
    positions = {"P": 10.0 * steps[odd], "M": 10.0 * steps[~odd]}
    options = {"permittivity": 1, "electrostatics": method, "tolerance": 1e-7}
    setup = build_beads(IONS, {"P": 32, "M": 32}, cell=BOX, positions=positions, **options)
    assert colmol.energy(setup).total == pytest.approx(-32 * 1.7475645946 * COULOMB / 10, rel=1e-6)


@pytest.mark.parametrize("method", ["ewald", "mesh"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize(
    "cell", [BOX, Cell.octahedron(50), Cell.triclinic(30, 40, 60, 80, 70, 110)], ids=str
)
def test_lattice_sums_meet_their_tolerance(cell, tolerance, method):
    beads = {"P": Bead(radius=1, charge=1, width=1), "M": IONS["M"]}

    def energy(**options):
        contents = {"P": 100, "M": 100}
        return colmol.energy(build_beads(beads, contents, cell=cell, permittivity=1, **options))

    found, exact = energy(electrostatics=method, tolerance=tolerance), energy(tolerance=1e-10)
    assert abs(found.total - exact.total) < tolerance * abs(exact.total)
    error = np.linalg.norm(found.gradient - exact.gradient) / np.linalg.norm(exact.gradient)
    assert error < 3 * tolerance


def test_a_soft_liquid_starts_gently_and_runs_under_dynamics(tmp_path):
    argon = {("A", "A"): potentials.lennard_jones(0.238, 3.4)}
    setup = build_beads(PLAIN, {"A": 300}, cell=Cell.orthorhombic(25), potentials=argon, cutoff=8.5)
    assert not setup.settings and colmol.energy(setup).total < 300 * 3
    run = colmol.run(setup, tmp_path / "run.zarr", steps=20, dt=0.002, seed=1)
    assert run.trajectory.sizes["atom"] == 300


def test_a_lattice_holds_what_chance_cannot():
    cell, spheres = Cell.orthorhombic(9.2), {"A": Bead(radius=1)}
    with pytest.raises(InputError, match="start from a lattice"):
        build_beads(spheres, {"A": 108}, cell=cell)
    position = build_beads(spheres, {"A": 108}, cell=cell, lattice="fcc").system.position
    nearest = np.linalg.norm(cell.minimum_image(position[1:] - position[0]), axis=1).min()
    assert nearest == pytest.approx(9.2 / 3 / 2**0.5)


def test_shuffled_chains_differ_but_keep_their_composition():
    contents = {Chain("A" * 12 + "B" * 8, bond=(1, 2), shuffle=True): 5}
    first, again = (build_beads(PLAIN, contents, cell=BOX, seed=3).system for _ in range(2))
    names = first.topology.name.reshape(5, 20)
    assert len(np.unique(names, axis=0)) == 5 and ((names == "A").sum(axis=1) == 12).all()
    assert_array_equal(first.position, again.position)


def test_a_branched_molecule_starts_with_its_links_at_rest():
    links = {(0, 1): (1, 6), (0, 5): (1, 7), (9, 4): (1, 3)}
    beads = {"C": Bead(radius=4), "A": Bead(radius=1)}
    contents = {"C": 1, Chain("AAAA", bond=(1, 3)): 3}
    setup = build_beads(beads, contents, cell=BOX, cross_links=links)
    assert setup.system.topology.n_molecules == 1
    assert_allclose(colmol.energy(setup).total, 0, atol=1e-12)


def test_doubtful_electrostatics_warn():
    with pytest.warns(InputWarning, match="net charge of 3 e"):
        build_beads(IONS, {"P": 3}, cell=BOX, permittivity=80)
    with pytest.warns(InputWarning, match="nearest images only"):
        build_beads(IONS, {"P": 3}, cell=BOX, permittivity=80, screening_length=10)


WELL = potentials.square_well(1, 3)
ACID = {"A": Bead(radius=1, charge=-1, pk=4, counterion="P"), **IONS}
SALT = (IONS, {"P": 1, "M": 1})


@pytest.mark.parametrize(
    ("beads", "contents", "options", "message"),
    [
        (PLAIN, {"C": 1}, {}, "the bead 'C' is not available"),
        (PLAIN, {"A": 1.5}, {}, r"contents\['A'\]=1.5 must be a whole number"),
        (PLAIN, [("A", 1)], {}, "contents must map"),
        (PLAIN, {"A": 0}, {}, "no beads"),
        ({"A": 2.0}, {"A": 1}, {}, "beads must map"),
        (PLAIN, {Chain("AB", bond=(1, 1)): 1, Chain("BA", bond=(1, 1)): 1}, {}, "called 'AB'"),
        (PLAIN, {"A": 1}, {"cell": 40}, "must be a Cell"),
        (PLAIN, {"A": 1}, {"potentials": {("A", "A"): np.exp}}, "needs a cutoff"),
        (PLAIN, {"A": 1}, {"potentials": {("A", "A"): np.cos}, "cutoff": 21}, "limit .* 20 Å"),
        (PLAIN, {"A": 1}, {"potentials": {("A", "B"): WELL, ("B", "A"): WELL}}, "two potentials"),
        (PLAIN, {"A": 2}, {"cross_links": {(0, 2): (1, 1)}}, "index in cross_links=2"),
        (PLAIN, {"A": 2}, {"positions": {"A": [[0, 0, 0]]}}, "must hold 2 rows"),
        (PLAIN, {"A": 2}, {"lattice": "hcp"}, "the lattice 'hcp'"),
        (*SALT, {}, "need a permittivity"),
        (*SALT, {"permittivity": 1, "cell": Cell.slab(9, 9, 9)}, "minimum-image"),
        (*SALT, {"permittivity": 1, "positions": {"P": [0, 0, 0], "M": [0, 0, 1]}}, "overlaps"),
        (ACID, {"A": 2, "P": 1}, {"permittivity": 1}, "each need a free 'P'"),
        ({"P": Bead(charge=1), "M": Bead(charge=-1)}, SALT[1], {"permittivity": 1}, "collapse"),
    ],
)
def test_bad_arguments_are_explained(beads, contents, options, message):
    with pytest.raises(InputError, match=message):
        build_beads(beads, contents, **{"cell": BOX, **options})


def test_bad_beads_and_chains_are_explained():
    with pytest.raises(InputError, match="radius=-1"):
        Bead(radius=-1)
    with pytest.raises(InputError, match="needs the charge"):
        Bead(pk=4)
    with pytest.raises(InputError, match="bond=5 must be a pair"):
        Chain("AA", bond=5)
