import dataclasses
import json

import numpy as np
import pytest

import colmol
from colmol import Bead, Cell, Chain, InputError, Model, Setup, System, Topology, edit, terms
from colmol.cli.main import main

BOX = Cell.orthorhombic(14.0)


def box(contents, cell=BOX, **options):
    return colmol.build(contents, cell=cell, cutoff=6.0, keywords="polar-eps 1e-9", **options)


def total(setup):
    return colmol.energy(setup).total


def in_vacuum(setup):
    """The same molecules, with no cell and no cutoff."""
    plain = ("cutoff", "switch", "ewald")
    parts = (x.replace(**{n: None for n in plain if hasattr(x, n)}) for x in setup.model.parts)
    return Setup(setup.system.replace(cell=Cell()), Model(parts=tuple(parts)))


def polymers(contents=None):
    beads = {"A": Bead(charge=-1.0, radius=1.0), "B": Bead(charge=1.0, radius=1.5)}
    chain = Chain(["A"] * 4, bond=(1.0, 4.0))
    return colmol.build_beads(
        beads,
        contents or {chain: 2, "B": 8},
        cell=Cell.orthorhombic(40),
        potentials={("A", "B"): lambda r: np.exp(-r / 3), ("A", "A"): lambda r: 1 / r},
        cutoff=12.0,
        permittivity=80,
        tolerance=1e-8,
    )


@pytest.mark.parametrize(
    ("contents", "cell", "counts"),
    [
        ({"tip4p2005": 12, "Na+": 1, "Cl-": 1}, BOX, (2, 1, 3)),
        ({"amoeba": 10, "K+": 1, "Cl-": 1}, Cell.triclinic(13, 14, 15, 80, 95, 105), (1, 2, 1)),
        ({"spce": 10}, Cell.octahedron(18), 2),
    ],
)
def test_a_replicated_cell_has_n_times_the_energy_and_the_same_forces(contents, cell, counts):
    setup = box(contents, cell)
    larger, n = edit.replicate(setup, counts), np.broadcast_to(counts, 3).prod()
    one, many = colmol.energy(setup), colmol.energy(larger)
    assert many.terms == pytest.approx({k: n * x for k, x in one.terms.items()}, abs=1e-6)
    np.testing.assert_allclose(many.gradient, np.tile(one.gradient, (n, 1)), atol=1e-6)
    assert larger.system.topology.n_molecules == n * setup.system.topology.n_molecules
    assert not larger.system.molecule_images().any()


def test_replicated_beads_keep_their_chains_and_their_sum_over_waves():
    setup = polymers()
    larger = edit.replicate(setup, 2)
    assert total(larger) == pytest.approx(8 * total(setup), rel=1e-6)
    assert larger.model.parts_of(terms.Chains)[0].length.tolist() == [4] * 16


def test_replicated_ions_keep_their_surface_term():
    setup = colmol.build({"Na+": 3, "Cl-": 3}, cell=BOX, cutoff=6.0, keywords="ewald-boundary")
    beads = polymers({"A": 5, "B": 5})
    (charges,) = beads.model.parts_of(terms.BeadCoulomb)
    in_a_vacuum = charges.replace(ewald=charges.ewald.replace(vacuum_boundary=True))
    for each in (setup, Setup(beads.system, Model(parts=(in_a_vacuum,)))):
        assert total(edit.replicate(each, 2)) == pytest.approx(8 * total(each), rel=1e-6)


def test_an_endless_chain_and_restraints_reach_into_the_next_copy():
    n, generator = 20, np.random.default_rng(0)
    atoms = (np.arange(n)[:, None] + np.arange(3)) % n
    position = np.outer(np.arange(n) - 9.5, [1, 0, 0]) + generator.normal(size=(n, 3)) * 0.1
    topology = Topology(name=["C"] * n, mass=12.0, bonds=atoms[:, :2])
    model = terms.Bonds(atoms=atoms[:, :2], stiffness=3.0, length=0.8)
    model += terms.Angles(atoms=atoms, stiffness=2.0, angle=2.0)
    model += terms.PositionRestraints(atoms=[[0]], target=[[9.0, 0, 0]], stiffness=1.0)
    model += terms.DistanceRestraints(atoms=[[1, 17]], stiffness=1.0, lower=0.0, upper=1.0)
    setup = Setup(System(topology=topology, position=position, cell=Cell.orthorhombic(n)), model)
    larger = edit.replicate(setup, (3, 2, 1))
    assert total(larger) == pytest.approx(6 * total(setup), rel=1e-12)
    assert larger.system.topology.n_molecules == 2


@pytest.mark.parametrize("water", ["tip4p2005", "amoeba"])
def test_a_system_taken_apart_and_merged_is_the_same(water):
    whole = box({water: 8, "Na+": 2, "Cl-": 2})
    apart = box({water: 8}), box({water: 1, "Na+": 2, "Cl-": 2})
    pieces, n = [], apart[0].system.n_atoms
    for piece, rows in zip(
        (apart[0], edit.delete(apart[1], "molecule 0")),
        np.split(whole.system.position, [n]),
        strict=True,
    ):
        pieces.append(dataclasses.replace(piece, system=piece.system.replace(position=rows)))
    found, expected = colmol.energy(edit.merge(*pieces)), colmol.energy(whole)
    assert found.terms == pytest.approx(expected.terms, abs=1e-7)
    np.testing.assert_allclose(found.gradient, expected.gradient, atol=1e-6)
    assert total(edit.delete(whole, "name Na+ Cl-")) == pytest.approx(total(pieces[0]), abs=1e-7)


def test_beads_taken_apart_and_merged_are_the_same():
    whole = polymers()
    ions, chains = edit.delete(whole, "name A"), edit.delete(whole, "name B")
    assert total(edit.merge(ions, chains)) == pytest.approx(total(whole), rel=1e-12)
    assert edit.delete(whole, [5], whole=True).model.parts_of(terms.Chains)[0].length == [4]


def test_systems_that_are_far_apart_add_up():
    parts = [in_vacuum(box(contents)) for contents in ({"argon": 4}, {"spce": 3}, {"tip4p2005": 3})]
    moved = [edit.translate(part, [3000 * k, 0, 0]) for k, part in enumerate(parts)]
    assert total(edit.merge(*moved)) == pytest.approx(sum(map(total, parts)), abs=1e-6)


def test_unlike_pairs_follow_the_rule_that_the_tables_show():
    def atoms(names, radius, rule):
        distance, depth = terms.mix(radius, [0.1] * len(radius), rule)
        position = np.outer(radius, [10.0, 0, 0])
        system = System(topology=Topology(name=names, mass=1.0), position=position)
        term = terms.VanDerWaals(kind=range(len(names)), distance=distance, depth=depth)
        return Setup(system, Model(parts=(term,)))

    def cross(*setups, **options):
        (term,) = edit.merge(*setups, **options).model.parts
        return term.distance[term.kind[0], term.kind[2]]

    first, other = atoms(["A", "B"], [1, 2], "geometric"), atoms(["C", "D"], [4, 5], "arithmetic")
    assert cross(first, atoms(["C"], [4], "arithmetic")) == pytest.approx(4)
    assert cross(first, other, mixing=("arithmetic", "geometric")) == pytest.approx(5)
    with pytest.raises(InputError, match="no one rule for mixing radii"):
        cross(first, other)


def test_moving_molecules_changes_no_energy():
    setup = box({"tip4p2005": 10}, Cell.triclinic(13, 14, 15, 80, 95, 105))
    cell, position = setup.system.cell, setup.system.position
    jumps = np.random.default_rng(0).integers(-2, 3, position.shape) @ cell.vectors
    cut = dataclasses.replace(setup, system=setup.system.replace(position=position + jumps))
    whole = edit.make_whole(cut)
    assert not whole.system.bonds_cross_cell
    assert total(whole) == pytest.approx(total(setup), abs=1e-9)
    np.testing.assert_allclose(edit.wrap(cut).system.position, position, atol=1e-9)
    centred = edit.centre(cut, "molecule 3").system
    np.testing.assert_allclose(centred.topology.molecule_centres(centred.position)[3], 0, atol=1e-9)


@pytest.mark.parametrize("water", ["spce", "amoeba"])
def test_solvent_and_ions_get_the_model_that_build_gives(water):
    solute = in_vacuum(edit.delete(box({water: 1, "K+": 1}), "molecule 0"))
    wet = edit.solvate(solute, water, padding=7.0)
    assert 0.95 < wet.system.density < 1.06
    found = edit.add_ions(wet, salt=0.6)
    names, position = found.system.topology.name, found.system.position
    assert names[~np.isin(names, ["O", "H"])].tolist() == ["K+", "Na+", "Cl-", "Cl-"]
    built = colmol.build({"K+": 1, water: (names == "O").sum(), "Na+": 1, "Cl-": 2}, cell=BOX)
    expected = colmol.energy(Setup(built.system.replace(position=position), built.model))
    assert colmol.energy(found).terms == pytest.approx(expected.terms, abs=1e-3)


def test_residues_are_counted_through():
    setup = box({"tip3p": 2})
    labels = {"residue": [0, 0, 0, 1, 1, 1], "residue_name": ["WAT"] * 6}
    system = setup.system.replace(topology=setup.system.topology.replace(**labels))
    larger = edit.replicate(Setup(system, setup.model), (2, 1, 1))
    topology = edit.solvate(edit.delete(larger, "molecule 1")).system.topology
    np.testing.assert_array_equal(topology.residue, topology.molecule)
    assert topology.residue_name[[8, 9]].tolist() == ["WAT", "HOH"]


def test_an_edit_that_would_spoil_the_model_is_refused():
    water, other = box({"tip3p": 4}), box({"tip3p": 4}, Cell.orthorhombic(15))
    for call, message in [
        (lambda: edit.delete(water, "name H"), "whole molecules"),
        (lambda: edit.delete(water, "all"), "every atom"),
        (lambda: edit.replicate(in_vacuum(water), 2), "not periodic"),
        (lambda: edit.replicate(water, (2, 0, 1)), "from 1 up"),
        (lambda: edit.replicate(colmol.decouple(water, "molecule 0", 0.5), 2), "this one system"),
        (lambda: edit.merge(water, other), "cells differ"),
        (lambda: edit.merge(water, box({"amoeba": 4})), "Coulomb and the other Multipoles"),
        (lambda: edit.solvate(polymers(), cell=Cell.orthorhombic(45)), "do not act on each other"),
        (lambda: edit.add_ions(water, {"Na+": 9}), "there is room for"),
        (lambda: edit.add_ions(water, {"Na": 1}), "did you mean 'Na\\+'"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.warns(colmol.InputWarning, match="overlap"):
        edit.merge(water, water)


def test_the_commands_make_a_system_that_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    colmol.save(box({"argon": 2}), "0.zarr")
    lines = [
        "replicate {} 2 1 1",
        "delete {} --select index%0",
        "translate {} --by 1 -2 3",
        "merge {} 0.zarr --box 28 14 14",
        "solvate {}",
        "add-ions {} --ion K+ 2",
        "centre {} --select name%K+",
        "make-whole {}",
        "wrap {}",
    ]
    for number, line in enumerate(lines):
        words = [word.replace("%", " ") for word in line.format(f"{number}.zarr").split()]
        with pytest.raises(SystemExit) as end:
            main(["edit", *words, "-o", f"{number + 1}.zarr", "--json"])
        output = capsys.readouterr()
        assert end.value.code == 0, output.err
    setup = colmol.load("9.zarr")
    assert json.loads(output.out)["atoms"] == setup.system.n_atoms
    assert [(setup.system.topology.name == x).sum() for x in ("Ar", "K+", "Cl-")] == [5, 2, 2]
    assert colmol.run(setup, "run.zarr", steps=5).steps == 5
