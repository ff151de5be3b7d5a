"""MDAnalysis's trajectories and Universe, and the calculator for ASE."""

import copy
import pickle
import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import colmol
from colmol import Cell, InputError, InputWarning, Topology, open_trajectory
from colmol.io.frames import trajectory_from

mda = pytest.importorskip("MDAnalysis")
units = pytest.importorskip("ase.units")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

EV = units.kcal / units.mol
ATOMS = Topology(
    name=["O", "H1", "H2"] * 4,
    element=[8, 1, 1] * 4,
    mass=[15.999, 1.008, 1.008] * 4,
    bonds=[[o, o + h] for o in range(0, 12, 3) for h in (1, 2)],
)
POSITION, VELOCITY, FORCE = np.random.default_rng(0).uniform(-9, 9, (3, 5, 12, 3))
STEP = 1000 + 50 * np.arange(5)
TILTED = Cell.triclinic(20, 21, 22, 70, 80, 115)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frames(box=TILTED, **changes):
    cells = box.vectors * np.linspace(1, 1.1, 5)[:, None, None]
    by_frame = {"position": POSITION, "velocity": VELOCITY, "force": FORCE, "cell": cells}
    by_frame |= {"step": STEP, "time": STEP * 0.002} | changes
    return trajectory_from(ATOMS, by_frame, reduced=False, cell_shape=box.shape)


def assert_is_last_frame(ts, tolerance=1e-5):
    assert_allclose(ts.positions, POSITION[-1], atol=tolerance)
    assert_allclose(ts.dimensions, [22, 23.1, 24.2, 70, 80, 115], rtol=1e-6)
    assert ts.time == pytest.approx(2.4)


@pytest.mark.parametrize("cell", [TILTED, Cell.octahedron(30), Cell.orthorhombic(20), Cell()])
@pytest.mark.parametrize("name", ["a.dcd", "a.xtc", "a.trr", "a.nc"])
def test_round_trip(name, cell):
    original, tolerance = frames(cell), 5.1e-3 if name == "a.xtc" else 1e-5
    assert colmol.convert(original, name) == 5
    if reduced := cell is TILTED and name in ("a.xtc", "a.trr"):
        whole = np.array([[1, 0, 0], [0, 1, 0], [-1, -1, 1]])
        original["cell"] = original.cell.copy(data=whole @ original.cell.values)
    found = pickle.loads(pickle.dumps(open_trajectory(name)))
    assert found.position.chunks and found.cell_shape == Cell.from_vectors(cell.vectors).shape
    for vector in ("position", "cell", *("velocity", "force") * (name in ("a.trr", "a.nc"))):
        assert_allclose(found[vector], original[vector], atol=tolerance)
    assert_allclose(found.time, original.time, rtol=1e-12)
    assert [path.name for path in Path().iterdir()] == [name]
    if cell is TILTED:
        last = mda.coordinates.core.reader(name)[-1]
        if reduced:
            assert_allclose(last.triclinic_dimensions, original.cell[-1], atol=1e-4)
            last.triclinic_dimensions = TILTED.vectors * 1.1
        assert_is_last_frame(last, tolerance)
        if last.has_forces:
            assert_allclose(last.forces, FORCE[-1] * 4.184, rtol=1e-5)
            assert_allclose(last.velocities, VELOCITY[-1], rtol=1e-5)


def test_a_turned_or_left_handed_cell_keeps_its_lattice():
    turn = np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    colmol.convert(frames(position=POSITION @ turn, cell=-frames().cell.values @ turn), "a.dcd")
    assert_allclose(open_trajectory("a.dcd").position, POSITION, atol=1e-5)


@pytest.mark.parametrize(("shift", "origin"), [(0, None), (10, "corner")])
def test_the_atoms_tell_where_the_cell_lies(shift, origin):
    colmol.convert(frames(Cell.orthorhombic(20), position=POSITION + shift), "a.xtc")
    assert open_trajectory("a.xtc").attrs.get("cell_origin") == origin


def test_an_analysis_takes_its_atoms_from_a_structure():
    for name in ("a.dcd", "a.gro"):
        colmol.convert(frames(), name)
    found = open_trajectory("a.dcd", structure="a.gro")
    ours, theirs = (colmol.rdf(x, ["O:H1"], r_max=7, bin_width=1) for x in (frames(), found))
    assert_allclose(theirs.g, ours.g, rtol=1e-5)
    assert_allclose(open_trajectory("a.gro").position[0], POSITION[-1], atol=5.1e-3)
    assert "density" not in colmol.info("a.dcd")
    assert colmol.info("a.dcd", structure="a.gro")["residues"] == 4


@pytest.mark.filterwarnings("ignore:Timestep didn't have")
def test_formats_that_are_only_read():
    universe = colmol.to_universe(frames())
    for name in ("a.trz", "a.coor"):
        universe.atoms.write(name)
    numbers = [f"{x:8.3f}" for x in POSITION[0].ravel()]
    rows = "".join("".join(numbers[i : i + 10]) + "\n" for i in range(0, 36, 10))
    Path("a.mdcrd").write_text("title\n" + rows * 2)
    atoms = [
        f"{i + 1:8} W    {i // 3 + 1:<4} TIP3 {name:4} X     0.250000       2.0000           0\n"
        for i, name in enumerate(ATOMS.name)
    ]
    bonds = "\n       1 !NBOND\n       1       2\n"
    Path("a.psf").write_text("PSF\n\n1 !NTITLE\n REMARKS\n\n12 !NATOM\n" + "".join(atoms) + bonds)
    for name in ("a.trz", "a.coor", "a.mdcrd"):
        found = open_trajectory(name, structure="a.psf")
        assert_allclose(found.position[-1], POSITION[0], atol=1e-3)
    summary = colmol.info("a.psf")
    assert [summary[x] for x in ("mass", "charge", "bonds", "residues")] == [24, 3, 1, 4]
    with pytest.raises(InputError, match="give --structure"):
        open_trajectory("a.mdcrd")


@pytest.mark.parametrize("name", ["a.dcd", "a.xtc", "a.trr"])
def test_damage_and_unknown_times(name):
    colmol.convert(frames().drop_vars("time"), name)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[:-20])
    with pytest.warns(InputWarning, match="cut short"):
        found = open_trajectory(name)
    assert found.step.values.tolist() == STEP[:4].tolist() and "time" not in found
    for damaged in (b"", b"no trajectory" * 30, content[:60]):
        Path(name).write_bytes(damaged)
        with pytest.raises(InputError, match=name):
            open_trajectory(name)


def test_a_dcd_holds_no_uneven_times_and_may_have_degrees():
    with pytest.warns(InputWarning, match="even intervals"):
        colmol.convert(frames(time=np.arange(5.0) ** 2), "a.dcd")
    assert "time" not in open_trajectory("a.dcd")
    content = bytearray(Path("a.dcd").read_bytes())
    struct.pack_into("6d", content, len(content) - 3 * 56 - 52, 20, 115, 21, 80, 70, 22)
    Path("a.dcd").write_bytes(content)
    assert_allclose(open_trajectory("a.dcd").cell[-1], TILTED.vectors)


def test_mdanalysis_opens_a_store():
    import colmol.mdanalysis

    colmol.convert(frames(), "a.zarr")
    chunked = colmol.to_universe(frames().chunk(frame=2))
    for universe in (mda.Universe("a.zarr/"), chunked.copy(), pickle.loads(pickle.dumps(chunked))):
        assert_array_equal(universe.bonds.indices, ATOMS.bonds)
        assert len(universe.select_atoms("resname HOH and element O")) == 4
        assert [ts.data["step"] for ts in universe.trajectory] == STEP.tolist()
        assert_is_last_frame(universe.trajectory[-1])
        assert_allclose(universe.atoms.forces, FORCE[-1] * 4.184, rtol=1e-6)
        assert universe.trajectory.dt == pytest.approx(0.1)


@pytest.mark.parametrize("water", ["amoeba", "tip4p2005"])
def test_the_calculator_agrees_with_the_model_and_with_itself(water):
    setup = colmol.build({water: 30}, cutoff=4, keywords="polar-eps 1e-9")
    atoms = colmol.to_atoms(setup)
    assert len(atoms) == 90
    assert atoms.get_potential_energy() == pytest.approx(colmol.energy(setup).total * EV, rel=1e-8)
    dipole = colmol.moments(setup).dipole * units.Debye
    assert_allclose(atoms.get_dipole_moment(), dipole, rtol=1e-6)
    force, stress, volume = atoms.get_forces(), atoms.get_stress(voigt=False), atoms.get_volume()
    start, cell = atoms.get_positions(), atoms.cell.array.copy()

    def energy(shift, strain):
        atoms.positions = (start + shift) @ (np.eye(3) + strain)
        atoms.cell = cell @ (np.eye(3) + strain)
        return atoms.get_potential_energy()

    shift = np.random.default_rng(1).normal(0, 1e-6, start.shape)
    strain = np.array([[1, 2, 0], [2, -3, 1], [0, 1, 2]]) * 1e-7
    slope = (energy(shift, 0) - energy(-shift, 0)) / 2
    assert slope == pytest.approx(-np.vdot(force, shift), rel=1e-4)
    slope = (energy(0, strain) - energy(0, -strain)) / 2
    assert slope == pytest.approx(np.vdot(stress, strain) * volume, rel=1e-4)
    squeezed = energy(0, -0.3 * np.diag([0.5, 0, 0]) + 3e5 * strain)
    atoms.wrap()
    for calculator in (atoms.calc, colmol.ase_calculator(setup)):
        assert calculator.get_potential_energy(atoms) == pytest.approx(squeezed, rel=1e-7)


def test_the_calculator_refuses_other_atoms_and_atoms_keep_their_speed():
    setup = colmol.build({"tip3p": 30}, cutoff=4)
    system = setup.system.replace(velocity=np.ones((90, 3)))
    atoms, calculator = colmol.to_atoms(system), colmol.ase_calculator(setup)
    kinetic = 1.5 * system.topology.mass.sum() / 418.4
    assert atoms.get_kinetic_energy() == pytest.approx(kinetic * EV)
    with pytest.raises(InputError, match="not the model's 90 atoms"):
        calculator.get_forces(atoms[::-1])
    atoms.pbc = False
    with pytest.raises(InputError, match="pbc=True"):
        calculator.get_forces(atoms)


def test_atoms_whose_calculator_has_worked_can_be_copied_and_pickled():
    atoms = colmol.to_atoms(colmol.build({"argon": 40}, cutoff=5.0))
    atoms.get_forces()
    twins = copy.deepcopy(atoms), pickle.loads(pickle.dumps(atoms))
    for each in (*twins, atoms):
        each.rattle(0.05, seed=1)
    for twin in twins:
        assert_allclose(twin.get_forces(), atoms.get_forces(), atol=1e-12)


@pytest.mark.parametrize("switch", [None, 4.0])
def test_the_stress_of_a_tail_correction(switch):
    """It is that of the whole potential, so a sharp cutoff's jump is missing from the energy."""
    argon, cutoff = colmol.build({"argon": 108}, cutoff=7.0), 7.0
    (vdw,) = argon.model.parts_of(colmol.terms.VanDerWaals)
    found = []
    for tail in (True, False):
        model = colmol.Model(parts=[vdw.replace(switch=switch, tail_correction=tail)])
        atoms = colmol.to_atoms(colmol.Setup(argon.system, model))
        found.append([atoms.get_potential_energy(), atoms.get_stress()[0]])
    (energy, stress), volume = np.subtract(*found), atoms.get_volume()
    ratio = (vdw.distance.item() / cutoff) ** 6
    at_cutoff = 0 if switch else vdw.depth.item() * (ratio**2 - 2 * ratio) * EV
    jump = -2 * np.pi / 3 * (108 / volume) ** 2 * cutoff**3 * at_cutoff
    assert stress == pytest.approx(-energy / volume + jump, rel=0.03)
