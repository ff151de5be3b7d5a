"""Imported systems against OpenMM's reference platform, and what is refused."""

import copy
import io
import random
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import colmol
from colmol import terms
from colmol.engine.forces.pair_tables import pair_tables

import twins

openmm = pytest.importorskip("openmm")
app = pytest.importorskip("openmm.app")
peptides = pytest.importorskip("peptides")

AMBER = ("amber14/protein.ff14SB.xml", "amber14/tip3p.xml")
PME = {"nonbondedMethod": app.PME, "nonbondedCutoff": 0.9}
TOP = """[ defaults ]
1 {rule} yes 0.5 0.8333
[ atomtypes ]
A 6 12.0 0.0 A 0.30 0.4
B 7 14.0 0.0 A 0.26 0.7
{extra}
[ moleculetype ]
M 3
[ atoms ]
1 A 1 M C1 1 0.3
2 B 1 M N2 1 -0.4
3 A 1 M C3 1 0.2
4 B 1 M N4 1 -0.3
5 B 1 M N5 1 0.2
[ bonds ]
1 2 1 0.15 2e4
2 3 1 0.15 2e4
3 4 1 0.15 2e4
4 5 1 0.15 2e4
[ pairs ]
1 4 1
2 5 1
[ angles ]
1 2 3 5 110 300 0.24 900
[ dihedrals ]
1 2 3 4 3 1.5 -2 3 4 -5 6
2 3 4 5 9 30 4 2
2 3 4 5 9 10 3 2
2 3 4 5 9 0 3 7
1 3 2 4 2 -150 40
2 4 3 5 2 0 40
[ system ]
chain
[ molecules ]
M 1
"""
ZIGZAG = np.array([[0, 0, 0], [15, 2, 1], [21, 16, -3], [35, 17, 5], [40, 29, 13]]) / 100


@pytest.fixture(scope="module")
def solvated():
    random.seed(1)
    structure = app.PDBFile(io.StringIO(peptides.peptide(4)))
    modeller = app.Modeller(structure.topology, structure.positions)
    modeller.addHydrogens(platform=peptides.REFERENCE)
    salt = 0.5 * openmm.unit.molar
    # OpenMM's meshes for this box are odd and even.
    modeller.addSolvent(app.ForceField(*AMBER), boxSize=(1.92, 1.92, 2.16), ionicStrength=salt)
    return modeller


def agreeing(system, topology, positions, forces=1e-5):
    setup = colmol.from_openmm(system, topology, positions)
    found, (energy, gradient) = colmol.energy(setup), peptides.reference(system, positions)
    assert found.total == pytest.approx(energy, rel=1e-6)
    assert twins.relative_rms(found.gradient, gradient) < forces
    return setup


def particles(count, *forces):
    system, topology = openmm.System(), app.Topology()
    residue = topology.addResidue("M", topology.addChain())
    for _ in range(count):
        system.addParticle(12.0)
        topology.addAtom("C", app.element.carbon, residue)
    for force in forces:
        system.addForce(force)
    return system, topology, ZIGZAG[:count]


def test_amber(solvated):
    system = app.ForceField(*AMBER).createSystem(solvated.topology, constraints=app.HBonds, **PME)
    system.addForce(openmm.MonteCarloBarostat(2.0265, 310))
    setup = agreeing(system, solvated.topology, solvated.positions)
    (water,) = setup.model.parts_of(terms.RigidWater)
    assert water.atoms.size == (setup.system.topology.molecule_type == "HOH").sum()
    assert np.degrees(water.angle) == pytest.approx(104.52, abs=0.01)
    (links,) = setup.model.parts_of(terms.DistanceConstraints)
    assert water.atoms.size + len(links.atoms) == system.getNumConstraints()
    wanted = {"dt": 0.002, "pressure": 2.0, "temperature": 310}
    assert {name: setup.settings[name] for name in wanted} == pytest.approx(wanted)
    # Every atom is mixed by rule, which is the kernel's fastest way, or has no site.
    (vdw,), (coulomb,) = map(setup.model.parts_of, (terms.VanDerWaals, terms.Coulomb))
    tables = pair_tables(vdw, coulomb, setup.model.term_names, setup.system.n_atoms, True)
    assert set(tables.vdw.mode) == {0, 1}


def test_charmm(solvated):
    # Combining all of its residues and patches would take seconds.
    tree = ElementTree.parse(Path(app.__file__).parent / "data" / "charmm36.xml")
    needed = {"GLY", "LEU", "PHE", "LYS", "NTER", "CTER"}
    for group in (
        *tree.find("Residues"),
        *tree.find("Patches"),
        *tree.findall("Residues"),
        *tree.findall("Patches"),
    ):
        kept = (
            x
            for x in group
            if x.tag not in ("Residue", "Patch", "AllowPatch") or x.get("name") in needed
        )
        group[:] = list(kept)
    for patch in tree.find("Patches"):
        patch[:] = [x for x in patch if x.tag != "ApplyToResidue" or x.get("name") in needed]
    force_field = app.ForceField(
        io.BytesIO(ElementTree.tostring(tree.getroot())), "charmm36/water.xml"
    )
    with pytest.warns(UserWarning, match="useDispersionCorrection"):
        options = {"switchDistance": 0.75, "useDispersionCorrection": True}
        system = force_field.createSystem(solvated.topology, **options, **PME)
    model = agreeing(system, solvated.topology, solvated.positions).model
    assert {"urey_bradley", "improper", "torsion_torsion"} < set(model.term_names)
    assert len(model.parts_of(terms.VanDerWaals)) == 1


def by_its_expression(force, position):
    """OpenMM needs 20 s to differentiate these expressions, so evaluate their text with numpy."""

    def angle(a, b, c):
        u, v = a - b, c - b
        return np.arctan2(np.linalg.norm(np.cross(u, v)), u @ v)

    def dihedral(a, b, c, d):
        near, far = np.cross(b - a, c - b), np.cross(c - b, d - c)
        return np.arctan2(np.linalg.norm(c - b) * ((b - a) @ far), near @ far)

    known = {"angle": angle, "dihedral": dihedral, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos}
    known["distance"] = lambda a, b: np.linalg.norm(a - b)
    known["pointangle"] = lambda *x: angle(*np.reshape(x, (3, 3)))
    known["pointdihedral"] = lambda *x: dihedral(*np.reshape(x, (4, 3)))
    lines = ("energy=" + "".join(force.getEnergyFunction().split())).replace("^", "**").split(";")
    code, total = compile("\n".join(reversed(lines)), "expression", "exec"), 0.0
    for atoms, values in map(force.getBondParameters, range(force.getNumBonds())):
        scope = known | {force.getPerBondParameterName(n): x for n, x in enumerate(values)}
        for n, point in enumerate(position[list(atoms)], 1):
            scope |= {f"p{n}": point, f"x{n}": point[0], f"y{n}": point[1], f"z{n}": point[2]}
        exec(code, scope)
        total += scope["energy"]
    return total / peptides.KCAL


@pytest.mark.parametrize("year", [2018, 2013])
def test_amoeba(solvated, year):
    modeller = app.Modeller(solvated.topology, solvated.positions)
    modeller.delete(list(modeller.topology.residues())[25:] if year == 2013 else [])
    options = {"polarization": "extrapolated"}
    if year == 2018:
        options = PME | {"nonbondedCutoff": 0.7, "vdwCutoff": 0.9, "ewaldErrorTolerance": 5e-4}
    system = app.ForceField(f"amoeba{year}.xml").createSystem(modeller.topology, **options)
    position = np.array(modeller.positions.value_in_unit(openmm.unit.nanometer))
    for index, force in reversed(list(enumerate(system.getForces()))):
        if isinstance(force, openmm.CustomCompoundBondForce):
            force = copy.copy(force)
            system.removeForce(index)
            if not force.getNumBonds():
                # Only nucleic acids have these: take any torsion.
                count = force.getNumPerBondParameters()
                force.addBond([0, 4, 6, 7], np.linspace(0.2, 3, count))
            alone = particles(len(position), copy.copy(force))[:2]
            found = colmol.energy(colmol.from_openmm(*alone, position)).total
            assert found == pytest.approx(by_its_expression(force, position), rel=1e-9)
    model = agreeing(system, modeller.topology, position).model
    assert {"torsion_torsion", "urey_bradley", "polarization"} < set(model.term_names)


@pytest.mark.parametrize(
    ("rule", "extra"), [(2, ""), (3, ""), (2, "[ nonbond_params ]\nA B 1 0.33 0.9")]
)
def test_gromacs(tmp_path, rule, extra):
    (tmp_path / "chain.top").write_text(TOP.format(rule=rule, extra=extra))
    top = app.GromacsTopFile(str(tmp_path / "chain.top"))
    agreeing(top.createSystem(), top.topology, ZIGZAG)


@pytest.mark.parametrize(
    "expression",
    [
        "k*min(dtheta, 2*pi-dtheta)^2; dtheta = abs(theta-theta0);pi = 3.141593;",
        f"k*min(dtheta, 2*{np.pi}-dtheta)^2; dtheta = abs(theta-theta0)",
    ],
    ids=["psf", "prmtop"],
)
def test_impropers_on_both_sides_of_their_minimum(expression):
    force = openmm.CustomTorsionForce(expression)
    for name in ("k", "theta0"):
        force.addPerTorsionParameter(name)
    for angle in (0, 0.6, -0.6, 3, -3):
        force.addTorsion(0, 1, 2, 3, [20 + angle, angle])
    agreeing(*particles(4, force))


def test_exceptions_that_no_table_of_the_atoms_kinds_holds():
    force = openmm.NonbondedForce()
    for charge in (0.3, -0.2, 0.4, -0.5, 0.1):
        force.addParticle(charge, 0.1, 0.5)
    for n in range(5):
        force.addException(n, (n + 1) % 5, 0.01 * n, 0.12 + 0.01 * (n % 2), 0.2 + n)
    agreeing(*particles(5, force))


@pytest.mark.parametrize("water", ["amber14/tip4pew.xml", "charmm36/tip4p2005.xml"])
def test_sites_of_four_point_water(water):
    structure = app.PDBFile(io.StringIO(peptides.WATER))
    modeller, force_field = (
        app.Modeller(structure.topology, structure.positions),
        app.ForceField(water),
    )
    modeller.addExtraParticles(force_field)
    system = force_field.createSystem(modeller.topology, rigidWater=True)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), peptides.REFERENCE)
    context.setPositions(modeller.positions)
    context.applyConstraints(1e-10)
    setup = colmol.from_openmm(
        system, modeller.topology, context.getState(positions=True).getPositions()
    )
    (sites,), position = setup.model.parts_of(terms.VirtualSites), setup.system.position
    assert sites.weight[0] @ position[sites.parents[0]] == pytest.approx(position[3], abs=1e-7)
    assert setup.system.topology.n_molecules == 1


def test_a_mesh_with_large_prime_factors_gives_openmms_energy():
    force = nonbonded(openmm.NonbondedForce.PME)
    force.setPMEParameters(3.0, 17, 38, 23)
    system, topology, positions = particles(2, force)
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), peptides.REFERENCE)
    context.setPositions(positions)
    energy = context.getState(getEnergy=True).getPotentialEnergy()
    found = colmol.energy(colmol.from_openmm(system, topology, positions)).total
    assert found == pytest.approx(energy.value_in_unit(openmm.unit.kilocalorie_per_mole), rel=1e-9)


def nonbonded(method=0, offset=False):
    force = openmm.NonbondedForce()
    force.setNonbondedMethod(method)
    for charge in (1, -1):
        force.addParticle(charge, 0.1, 0.5)
    if offset:
        force.addGlobalParameter("lambda", 1)
        force.addParticleParameterOffset("lambda", 0, 1, 0, 0)
    return force


def custom_bond(expression):
    force = openmm.CustomBondForce(expression)
    force.addBond(0, 1)
    return force


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (openmm.GBSAOBCForce, "GBSAOBCForce cannot be imported"),
        (openmm.DrudeForce, "DrudeForce cannot be imported"),
        (lambda: custom_bond("r^3"), r"CustomBondForce .* expression 'r\^3'"),
        (lambda: custom_bond("k*(d^2+1*d^3+1*d^4); d=r-r0"), "lacks the parameter"),
        (lambda: openmm.CustomNonbondedForce("1/r"), "CustomNonbondedForce .* '1/r'"),
        (lambda: nonbonded(openmm.NonbondedForce.LJPME), "the method LJPME"),
        (lambda: nonbonded(openmm.NonbondedForce.CutoffPeriodic), "the method CutoffPeriodic"),
        (lambda: nonbonded(offset=True), "parameter offsets"),
    ],
)
def test_what_cannot_be_expressed_is_refused_by_name(make, message):
    with pytest.raises(colmol.InputError, match=message):
        colmol.from_openmm(*particles(2, make()))


def test_arguments_that_do_not_fit():
    system, topology, positions = particles(2, nonbonded())
    with pytest.raises(colmol.InputError, match=r"must be an openmm\.System"):
        colmol.from_openmm(topology, system, positions)
    with pytest.raises(colmol.InputError, match=r"expected \(2, 3\)"):
        colmol.from_openmm(system, topology, ZIGZAG)
    in_angstroms = colmol.from_openmm(system, topology, positions * openmm.unit.angstrom)
    assert in_angstroms.system.position == pytest.approx(positions)


def test_a_minimiser_keeps_bonds_that_are_only_constraints():
    force_field, box = app.ForceField("tip3p.xml"), app.Modeller(app.Topology(), [])
    box.addSolvent(force_field, boxSize=(1.3, 1.3, 1.3))
    system = force_field.createSystem(box.topology, nonbondedMethod=app.PME, nonbondedCutoff=0.6)
    start = colmol.from_openmm(system, box.topology, box.positions)
    end = colmol.minimize(start, rms_gradient=1.0)
    sides = end.setup.system.position.reshape(-1, 3, 3)
    lengths = np.linalg.norm(sides - np.roll(sides, 1, axis=1), axis=2)
    np.testing.assert_allclose(lengths - [0.9572, 0.9572, 1.5139], 0, atol=0.02)
    assert end.energy == colmol.energy(end.setup).total < colmol.energy(start).total
