"""The analyses of energies, against single points, plain sums and closed forms."""

import math

import numpy as np
import pytest
import rigid
from error_bars import TEMPERATURE, sample

import colmol
from colmol import moves, terms
from colmol.cli.main import commands
from colmol.engine.base.units import COULOMB


@pytest.fixture(scope="module")
def brine(tmp_path_factory):
    setup = colmol.build({"tip3p": 40, "Na+": 1, "Cl-": 1}, density=0.3, cutoff=7.0)
    path = tmp_path_factory.mktemp("brine") / "run.zarr"
    return colmol.run(setup, path, steps=30, save_every=10, precision="double", seed=1)


@pytest.fixture(scope="module")
def molecules(tmp_path_factory):
    setup = rigid.fluid(*rigid.on_grid(), rigid.cube(10.2), 4.9)
    move = moves.Translate(size=0.4, angle=40.0)
    return sample(tmp_path_factory.mktemp("bodies"), setup, [move], 12, save_every=1, discard=0)


def test_frames_are_evaluated_lazily_by_term_and_atom(brine):
    found = colmol.energies(brine.path, split="atom")
    assert found["energy"].chunks is not None
    last = colmol.energy(colmol.load(brine.path, frame=2), by_atom=True)
    for name, shares in last.by_atom.items():
        assert found["energy"].sel(term=name)[2].compute() == pytest.approx(last.terms[name])
        np.testing.assert_allclose(found["atom_energy"].sel(term=name)[2], shares, atol=1e-9)
    np.testing.assert_allclose(
        found["potential_energy"], brine.thermo["potential_energy"], atol=1e-6
    )


def test_pairs_of_groups_add_up_and_two_ions_obey_coulomb(brine):
    found = colmol.energies(brine.path, split="groups").compute()
    assert found["group"].values.tolist() == ["H2O", "Na+", "Cl-"]
    upper = np.triu(found["group_energy"].sum("term").values).sum(axis=(1, 2))
    np.testing.assert_allclose(upper, found["potential_energy"], atol=1e-8)
    setup = colmol.load(brine.path)
    (charges,) = setup.model.parts_of(terms.Coulomb)
    other = colmol.Setup(
        setup.system, colmol.Model(parts=(charges.replace(ewald=None, cutoff=8.0, switch=None),))
    )
    moved = brine.trajectory.isel(frame=[0]).load()
    moved["position"][0, -2:] = [[0, 0, 0], [0, 0, 4.0]]
    moved["image"][:] = 0
    ions = colmol.energies(moved, model=other, select="not molecule_type H2O")
    assert ions["potential_energy"].values == pytest.approx([-charges.constant / 4])


def test_rigid_bodies_and_charge_states_are_evaluated_as_they_were(molecules, tmp_path):
    np.testing.assert_allclose(
        colmol.energies(molecules.path)["potential_energy"],
        molecules.thermo["potential_energy"],
        atol=1e-9,
    )
    acids = colmol.build_beads(
        {"A": colmol.Bead(radius=1, charge=-1, pk=5.0)},
        {"A": 6},
        cell=colmol.Cell.sphere(12),
        permittivity=80,
    )
    run = colmol.run(
        acids, tmp_path / "run.zarr", steps=12, ph=5.5, save_every=1, seed=1, discard=0
    )
    assert np.ptp(run.thermo["ionization"].values) > 0
    np.testing.assert_allclose(
        colmol.energies(run.path)["potential_energy"], run.thermo["potential_energy"], atol=1e-9
    )
    binding = colmol.energy_distribution(run.path, quantity="binding")["mean"].item()
    assert binding == pytest.approx(float(run.thermo["potential_energy"].mean()) / 3)


@pytest.mark.parametrize(("quantity", "factor"), [("total", 1), ("partial", 1), ("binding", 2)])
def test_the_distributions_have_the_mean_energy_of_the_run(molecules, quantity, factor):
    found = colmol.energy_distribution(
        molecules.path, quantity=quantity, limits=(-40, 40), bins=4000
    )
    exact = factor * float(molecules.thermo["potential_energy"].mean()) / 27
    assert found["mean"].item() == pytest.approx(exact)
    assert float((found["distribution"] * found["energy"]).sum()) * 0.02 == pytest.approx(
        exact, abs=0.01
    )


def test_pair_energies_of_a_force_field_are_plain_sums(brine):
    frame = brine.trajectory.isel(frame=[1])
    found = colmol.energy_distribution(frame, around="Na+", groups="H2O", quantity="binding")
    setup = colmol.load(brine.path, frame=1)
    system, (vdw,) = setup.system, setup.model.parts_of(terms.VanDerWaals)
    r = np.linalg.norm(
        system.cell.minimum_image(system.position[:120] - system.position[120]), axis=1
    )
    coulomb = COULOMB * (system.topology.charge[:120] / r)[r < 7].sum()
    plain = colmol.Setup(system, colmol.Model(parts=(vdw.replace(tail_correction=False),)))
    repulsion = colmol.energies(frame, model=plain, split="groups")["group_energy"][0, 0, 1, 0]
    assert found["mean"].item() == pytest.approx(coulomb + float(repulsion), rel=1e-5)


def test_chunks_and_threads_change_no_bit(molecules):
    frames = molecules.trajectory
    for analyse in (
        colmol.energy_distribution,
        lambda x, **o: colmol.widom(x, "A", insertions=20, **o),
    ):
        assert analyse(frames, threads=1).equals(analyse(frames.chunk(frame=3), threads=2))


@pytest.mark.parametrize("charging", [False, True])
def test_insertions_find_the_free_volume(tmp_path, charging):
    setup = colmol.build_beads(
        {
            "A": colmol.Bead(
                radius=2.0,
            )
        },
        {"A": 1},
        cell=rigid.cube(10),
    )
    setup = colmol.Setup(setup.system, setup.model + terms.BeadCoulomb(charge=[0.0]))
    run = sample(tmp_path, setup, [moves.Translate(size=5.0)], 19, save_every=1)
    found = colmol.widom(run.path, "A", insertions=3000, charging=charging)
    assert (error := float(found["excess_chemical_potential_error"])) < 0.005
    exact = -math.log(1 - 4 / 3 * math.pi * 0.064)
    assert found["excess_chemical_potential"] == pytest.approx(exact, abs=4 * error)


def test_charging_an_ion_gives_the_activity_of_a_dilute_salt(tmp_path):
    ions = {"Na": colmol.Bead(radius=2.0, charge=1), "Cl": colmol.Bead(radius=2.0, charge=-1)}
    setup = colmol.build_beads(ions, {"Na": 32, "Cl": 32}, cell=rigid.cube(150), permittivity=78.4)
    run = sample(
        tmp_path, setup, [moves.Translate(size=80.0)], 1000, save_every=10, temperature=298
    )
    found = colmol.widom(run.path, "Na", insertions=300, charging=True, start=10)
    bjerrum = COULOMB / 78.4 / (298 / TEMPERATURE)
    kappa = math.sqrt(4 * math.pi * bjerrum * 64 / 150**3)
    debye = -bjerrum * kappa / 2 / (1 + 4 * kappa) + 4 / 3 * math.pi * 64 * 64 / 150**3
    assert found["excess_chemical_potential"] == pytest.approx(debye, rel=0.12)


@pytest.mark.parametrize("method", ["surface", "midplane"])
def test_the_mean_force_is_that_of_depletion_and_of_the_direct_repulsion(tmp_path, method):
    n, cell = 152, colmol.Cell.cylinder(4.0, 14.0)
    position = np.tile([3.9, 0, 0.0], (n, 1)) + np.outer(np.linspace(-6, 6, n), [0, 0, 1])
    position[:2] = [[0, 0, -2.1], [0, 0, 2.1]]
    kind = (np.arange(n) > 1).astype(int)
    topology = colmol.Topology(name=np.array(["big", "small"])[kind], mass=1.0)
    model = terms.HardSpheres(kind=kind, contact=[[4, 3], [3, 0]]) + terms.TabulatedPairs.of(
        kind, {(0, 0): lambda r: 10 - r}, 10.0
    )
    setup = colmol.Setup(colmol.System(topology=topology, position=position, cell=cell), model)
    run = sample(tmp_path, setup, [moves.Translate(bead="small", size=8.0)], 2400, save_every=4)
    found = colmol.mean_force(run.path, "big", method=method, step=0.2, thickness=0.2, start=60)
    lens = math.pi / 12 * (12 + 4.2) * (6 - 4.2) ** 2
    density = 150 / (cell.volume - 2 * 36 * math.pi + lens)
    exact = 1 - density * math.pi * (9 - 2.1**2)
    assert (error := float(found["force_error"])) < 1
    assert found["force"] == pytest.approx(exact, abs=4 * error)
    assert found["force_by_part"].sel(part="soft") == pytest.approx(1)


def test_the_commands_are_made_from_the_functions(brine, tmp_path):
    for words in (
        ["energies", "--model", str(brine.path), "--split", "groups"],
        ["energy-distribution", "--limits", "-30", "5"],
    ):
        commands.main(
            [*words, str(brine.path), "-o", str(tmp_path / f"{words[0]}.csv")],
            standalone_mode=False,
        )
    assert "potential_energy" in (tmp_path / "energies.csv").read_text()
    assert "-29.825" in (tmp_path / "energy-distribution.csv").read_text()


def test_what_cannot_be_evaluated_is_refused(brine):
    with pytest.raises(colmol.InputError, match="needs a model"):
        colmol.energies(brine.trajectory.isel(atom=slice(9)))
    with pytest.raises(colmol.InputError, match="must select two beads"):
        colmol.mean_force(brine.path, "O")
