"""AMOEBA against OpenMM's reference platform: the built-in water and ions, and a protein."""

from importlib.resources import files

import numpy as np
import pytest

from colmol.engine import terms
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.terms import Multipoles, Polarization, VanDerWaals
from colmol.systems.building import build

import samples
import twins

openmm = pytest.importorskip("openmm")
app = pytest.importorskip("openmm.app")

KCAL = 4.184
IONS = ["Li+", "Na+", "K+", "Rb+", "Cs+", "F-", "Cl-", "Br-", "I-"]
CONTENTS = {"amoeba": 40, **dict.fromkeys(IONS, 1), "F-": 2}
CELL = Cell.triclinic(15.0, 15.5, 16.0, 85, 95, 100)
GRID = 40
# OpenMM's default for extrapolation is not one of Tinker's sets.
METHODS = {
    "mutual": "polar-eps 1e-9",
    "direct": "polarization direct",
    "extrapolated": "polarization opt\nopt-coeff -0.154 0.017 0.658 0.474",
}


@pytest.fixture(scope="module")
def force_field():
    return app.ForceField("amoeba2018.xml")


def their_topology(system):
    ours, topology = system.topology, app.Topology()
    chain = topology.addChain()
    residues = [topology.addResidue("M", chain) for _ in range(ours.molecule.max() + 1)]
    atoms = [
        topology.addAtom(str(name), app.Element.getByAtomicNumber(int(z)), residues[molecule])
        for name, z, molecule in zip(ours.name, ours.element, ours.molecule, strict=True)
    ]
    for first, second in ours.bonds:
        topology.addBond(atoms[first], atoms[second])
    if system.cell.periodic:
        topology.setPeriodicBoxVectors([openmm.Vec3(*row) for row in system.cell.vectors / 10])
    return topology


def their_results(force_field, system, method, alpha):
    """Return the energy and the gradient of the valence, van der Waals and electric terms."""
    theirs = force_field.createSystem(
        their_topology(system),
        nonbondedMethod=app.PME if system.cell.periodic else app.NoCutoff,
        nonbondedCutoff=0.7,
        vdwCutoff=0.7,
        useDispersionCorrection=False,
        polarization=method,
        mutualInducedTargetEpsilon=1e-8,
        rigidWater=False,
    )
    for force in theirs.getForces():
        force.setForceGroup(int(isinstance(force, openmm.AmoebaVdwForce)))
        if isinstance(force, openmm.AmoebaMultipoleForce):
            force.setForceGroup(2)
            force.setPMEParameters(10 * alpha, GRID, GRID, GRID)
    return evaluate(theirs, system, range(3))


def evaluate(theirs, system, groups):
    # OpenMM takes 20 s to differentiate the expressions of these forces, which water lacks.
    for index, force in reversed(list(enumerate(theirs.getForces()))):
        if isinstance(force, openmm.CustomCompoundBondForce):
            theirs.removeForce(index)
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(theirs, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(system.position / 10)
    states = [context.getState(getEnergy=True, getForces=True, groups={n}) for n in groups]
    return [
        (x.getPotentialEnergy()._value / KCAL, -x.getForces(asNumpy=True)._value / KCAL / 10)
        for x in states
    ]


def family(term):
    return {VanDerWaals: 1, Multipoles: 2, Polarization: 2}.get(type(term), 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("periodic", [False, True], ids=["no cutoff", "PME"])
def test_water_and_ions(force_field, method, periodic):
    setup = build(CONTENTS, cell=CELL, cutoff=7.0, keywords=f"pme-grid {GRID}\n{METHODS[method]}")
    shake = np.random.default_rng(0).normal(scale=0.04, size=setup.system.position.shape)
    system = setup.system.replace(position=setup.system.position + shake)
    parts = []
    for part in setup.model.parts:
        changes = {"tail_correction": False} if family(part) == 1 else {}
        if family(part) and not periodic:
            changes |= {"cutoff": None, "switch" if family(part) == 1 else "ewald": None}
        parts.append(part.replace(**changes))
    system = system if periodic else system.replace(cell=Cell())
    alpha = setup.model.parts_of(Multipoles)[0].ewald.alpha
    for index, (energy, gradient) in enumerate(their_results(force_field, system, method, alpha)):
        model = setup.model.replace(parts=tuple(x for x in parts if family(x) == index))
        found = single_point(system, model)
        assert found.total == pytest.approx(energy, rel=2e-6), model
        # OpenMM finds neighbours by atom, and so loses a few pairs of reduced sites at the cutoff.
        allowed = 1e-3 if periodic and index == 1 else 2e-6
        assert twins.relative_rms(found.gradient, gradient) < allowed, model


def electric_terms(force):
    atoms = range(force.getNumMultipoles())
    rows = ([getattr(x, "_value", x) for x in force.getMultipoleParameters(n)] for n in atoms)
    charge, dipole, quadrupole, frame, *axes, thole, _, alpha = map(
        np.array, zip(*rows, strict=True)
    )
    frames = np.array(["z-then-x", "bisector", "z-bisector", "threefold", "z-only", "none"])
    moments = terms.LocalMoments(
        charge=charge,
        dipole=10 * dipole,
        quadrupole=100 * quadrupole.reshape(-1, 3, 3),
        frame=frames[frame],
        axes=np.transpose(axes),
    )

    def related(kind):
        return {(a, b) for a in atoms for b in force.getCovalentMap(a, kind) if a < b}

    def scaled(*sets):
        scale = {pair: value for pairs, value in sets for pair in pairs}
        return terms.ScaledPairs(atoms=list(scale), scale=list(scale.values()))

    near = related(force.Covalent12) | related(force.Covalent13)
    one_four, grouped = related(force.Covalent14), related(force.PolarizationCovalent11)
    values, kind = np.unique(thole, return_inverse=True)
    return Multipoles(
        moments=moments, scaled=scaled((near, 0), (one_four, 0.4), (related(force.Covalent15), 0.8))
    ) + Polarization(
        moments=moments,
        polarizability=1000 * alpha,
        thole=np.minimum.outer(values, values),
        kind=kind,
        direct=scaled((grouped, 0)),
        polar=scaled((near, 0), (one_four & grouped, 0.5)),
    )


def test_multipoles_and_polarization_of_a_protein(force_field):
    structure = app.PDBFile(str(files("openmm.app") / "data/test.pdb"))
    villin = app.Modeller(structure.topology, structure.positions)
    villin.deleteWater()
    theirs = force_field.createSystem(villin.topology, mutualInducedTargetEpsilon=1e-7)
    system = samples.atoms(10 * np.array(villin.positions._value))
    (force,) = (x for x in theirs.getForces() if isinstance(x, openmm.AmoebaMultipoleForce))
    force.setForceGroup(1)
    found = single_point(system, electric_terms(force))
    ((energy, gradient),) = evaluate(theirs, system, [1])
    assert found.total == pytest.approx(energy, rel=2e-6)
    assert twins.relative_rms(found.gradient, gradient) < 2e-6
