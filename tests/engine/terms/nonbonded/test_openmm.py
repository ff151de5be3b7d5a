"""A protein in water, with Amber ff19SB and its CMAP, against OpenMM's reference platform."""

from pathlib import Path

import numpy as np
import pytest

from colmol.engine import terms
from colmol.engine.single_point import single_point
from colmol.engine.system.cell import Cell
from colmol.engine.system.model import Model

import samples
import twins

openmm = pytest.importorskip("openmm")
app = pytest.importorskip("openmm.app")

KCAL = 4.184
COULOMB = 138.93545764438198 * 10 / KCAL


def table(force, what):
    """All the parameters of one kind, in OpenMM's units."""
    rows = range(getattr(force, f"getNum{what}s")())
    getter = getattr(force, f"get{what}Parameters")
    return np.array([[getattr(x, "_value", x) for x in getter(row)] for row in rows])


def nonbonded_terms(force):
    charge, sigma, epsilon = table(force, "Particle").T
    kinds, kind = np.unique(np.column_stack([sigma, epsilon]), axis=0, return_inverse=True)
    distance, depth = terms.mix(kinds[:, 0] * 5 * 2 ** (1 / 6), kinds[:, 1] / KCAL)
    exceptions = table(force, "Exception")
    pairs, one_four = exceptions[:, :2], exceptions[:, [2, 4]].any(axis=1)
    periodic = force.usesPeriodicBoundaryConditions()
    cutoff = 9.0 if periodic else None
    return [
        terms.VanDerWaals(
            kind=kind.ravel(),
            distance=distance,
            depth=depth,
            scaled=terms.ScaledPairs(atoms=pairs, scale=one_four / 2),
            cutoff=cutoff,
            switch=8.0 if periodic else None,
        ),
        terms.Coulomb(
            charge=charge,
            constant=COULOMB,
            scaled=terms.ScaledPairs(atoms=pairs, scale=one_four / 1.2),
            cutoff=cutoff,
            ewald=terms.Ewald(alpha=0.3, grid=[96, 90, 80]) if periodic else None,
        ),
    ]


def torsion_maps(force):
    rows = table(force, "Torsion").astype(int)
    for index in np.unique(rows[:, 0]):
        size, energy = force.getMapParameters(int(index))
        grid = np.pad(np.reshape(energy._value, (size, size)).T / KCAL, (0, 1), mode="wrap")
        knots = np.linspace(0, 2 * np.pi, size + 1)
        atoms = rows[rows[:, 0] == index][:, [1, 2, 3, 4, 8, 3]]
        yield terms.TorsionMap(atoms=atoms, first_angle=knots, second_angle=knots, energy=grid)


def our_terms(force):
    match force:
        case openmm.HarmonicBondForce():
            x = table(force, "Bond")
            return [
                terms.Bonds(atoms=x[:, :2], length=10 * x[:, 2], stiffness=x[:, 3] / KCAL / 200)
            ]
        case openmm.HarmonicAngleForce():
            x = table(force, "Angle")
            return [terms.Angles(atoms=x[:, :3], angle=x[:, 3], stiffness=x[:, 4] / KCAL / 2)]
        case openmm.PeriodicTorsionForce():
            x = table(force, "Torsion")
            fold = x[:, 4:5] == np.arange(1, 7)
            amplitude = fold * x[:, 6:] / KCAL
            return [terms.Torsions(atoms=x[:, :4], amplitude=amplitude, phase=fold * x[:, 5:6])]
        case openmm.CMAPTorsionForce():
            return list(torsion_maps(force))
    return nonbonded_terms(force)


@pytest.fixture(scope="module", params=["vacuum", "water"])
def villin(request):
    structure = app.PDBFile(str(Path(app.__file__).parent / "data" / "test.pdb"))
    modeller = app.Modeller(structure.topology, structure.positions)
    periodic = request.param == "water"
    if not periodic:
        modeller.deleteWater()
    theirs = app.ForceField("amber19-all.xml", "amber19/tip3pfb.xml").createSystem(
        modeller.topology,
        nonbondedMethod=app.PME if periodic else app.NoCutoff,
        nonbondedCutoff=0.9,
        switchDistance=0.8,
        rigidWater=False,
        removeCMMotion=False,
    )
    for force in theirs.getForces():
        if isinstance(force, openmm.NonbondedForce):
            force.setUseDispersionCorrection(False)
            force.setPMEParameters(3.0, 96, 90, 80)
    platform = openmm.Platform.getPlatformByName("Reference")
    context = openmm.Context(theirs, openmm.VerletIntegrator(0.001), platform)
    context.setPositions(modeller.positions)
    state = context.getState(getEnergy=True, getForces=True, getPositions=True)
    vectors = 10 * state.getPeriodicBoxVectors(asNumpy=True)._value * periodic
    system = samples.atoms(10 * state.getPositions(asNumpy=True)._value, Cell.from_vectors(vectors))
    model = Model(parts=[term for force in theirs.getForces() for term in our_terms(force)])
    gradient = -state.getForces(asNumpy=True)._value / KCAL / 10
    return system, model, state.getPotentialEnergy()._value / KCAL, gradient


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 2e-6), ("mixed", 3e-5)])
def test_energy_and_forces(villin, precision, tolerance, isa):
    system, model, energy, gradient = villin
    result = single_point(system, model, precision, isa=isa)
    assert "torsion_torsion" in result.terms
    assert result.total == pytest.approx(energy, rel=tolerance)
    assert twins.relative_rms(result.gradient, gradient) < tolerance
