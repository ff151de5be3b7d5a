"""Options and conventions of OpenMM that an import must keep, or refuse."""

import numpy as np
import pytest

import colmol

mm = pytest.importorskip("openmm")
app = pytest.importorskip("openmm.app")
peptides = pytest.importorskip("peptides")

PAIR = np.array([[0, 0, 0], [0.15, 0, 0]])
Multipole, Membrane = mm.AmoebaMultipoleForce, mm.MonteCarloMembraneBarostat


def made(count, *forces, bonds=()):
    system, topology = mm.System(), app.Topology()
    system.setDefaultPeriodicBoxVectors(*2 * np.eye(3))
    residue = topology.addResidue("M", topology.addChain())
    atoms = [topology.addAtom("C", app.element.carbon, residue) for _ in range(count)]
    for _ in atoms:
        system.addParticle(12.0)
    for a, b in bonds:
        topology.addBond(atoms[a], atoms[b])
    for force in forces:
        system.addForce(force)
    return system, topology


def agreeing(system, topology, positions):
    setup = colmol.from_openmm(system, topology, positions)
    expected = peptides.reference(system, positions)[0]
    assert colmol.energy(setup).total == pytest.approx(expected, rel=1e-6, abs=1e-7)
    return setup


def nonbonded(charges=(1, -1), depth=0.0, exception=None, method=mm.NonbondedForce.PME):
    force = mm.NonbondedForce()
    force.setNonbondedMethod(method)
    force.setCutoffDistance(0.9)
    for charge in charges:
        force.addParticle(charge, 0.1, depth)
    if exception:
        force.addException(0, len(charges) - 1, *exception)
    return force


def springs(*pairs, length=0.15, stiffness=2e5):
    force = mm.HarmonicBondForce()
    for pair in pairs:
        force.addBond(*pair, length, stiffness)
    return force


def custom(method=mm.CustomNonbondedForce.CutoffPeriodic, excluded=False):
    force = mm.CustomNonbondedForce("A1*A2/r^12-C1*C2/r^6")
    force.setNonbondedMethod(method)
    force.setCutoffDistance(0.9)
    for name in "AC":
        force.addPerParticleParameter(name)
    for _ in range(2):
        force.addParticle([2e-3, 0.08])
    if excluded:
        force.addExclusion(0, 1)
    return force


def buffered(method=mm.AmoebaVdwForce.CutoffPeriodic):
    force = mm.AmoebaVdwForce()
    force.setNonbondedMethod(method)
    force.setCutoffDistance(0.9)
    force.setUseDispersionCorrection(False)
    for atom in range(2):
        force.addParticle(atom, 0.1, 0.5, 0)
        force.setParticleExclusions(atom, [0, 1])
    return force


def multipoles(method=Multipole.PME, relation=Multipole.Covalent12):
    force = Multipole()
    force.setNonbondedMethod(method)
    force.setCutoffDistance(0.7)
    force.setPMEParameters(5.0, 16, 16, 16)
    force.setPolarizationType(force.Direct)
    for atom, charge in enumerate((0.3, -0.3)):
        force.addMultipole(charge, [0] * 3, [0] * 9, force.NoAxisType, -1, -1, -1, 0.39, 0, 1e-4)
        force.setCovalentMap(atom, relation, [1 - atom])
    return force


EXCEPTIONS = {
    "charges": lambda: nonbonded(exception=(0, 1, 0)),
    "scaled charges": lambda: nonbonded(exception=(-0.5, 1, 0)),
    "exclusion": lambda: nonbonded((0, 0), 0.5, (0, 1, 0)),
    "own well": lambda: nonbonded((0, 0), 0.0, (0, 0.1, 0.5)),
    "custom": lambda: custom(excluded=True),
    "buffered": buffered,
    "multipoles": multipoles,
    "group": lambda: multipoles(relation=Multipole.PolarizationCovalent11),
}


@pytest.mark.parametrize("make", EXCEPTIONS.values(), ids=EXCEPTIONS)
def test_an_exception_needs_bonds_that_keep_it_within_reach(make):
    for slack in ([], [springs((0, 1), stiffness=10)]):
        with pytest.raises(colmol.InputError, match=r"atom 1 .* atom 2 .* keep them so close"):
            colmol.from_openmm(*made(2, make(), *slack), PAIR)
    assert not agreeing(*made(2, make(), springs((0, 1))), PAIR).dynamics_refusals
    with pytest.raises(colmol.InputError, match="18 Å apart"):
        colmol.from_openmm(*made(2, make(), springs((0, 1))), 12 * PAIR)


def test_a_coiled_chain_could_carry_its_ends_beyond_the_cutoff():
    angle = np.arange(9) * 0.7
    ring = 0.22 * np.column_stack([np.cos(angle), np.sin(angle), angle / 9])
    chain = springs(*((n, n + 1) for n in range(8)))
    with pytest.raises(colmol.InputError, match="keep them so close"):
        colmol.from_openmm(*made(9, nonbonded([0.1] * 9, exception=(0, 1, 0)), chain), ring)


def test_exceptions_that_cannot_go_wrong():
    agreeing(*made(2, nonbonded(exception=(-0.5, 0.1, 1), method=0)), 12 * PAIR)
    agreeing(*made(2, nonbonded((1, 0), exception=(0, 1, 0))), 12 * PAIR)
    system, topology = made(2, EXCEPTIONS["charges"]())
    for atom in range(2):
        system.setParticleMass(atom, 0)
    agreeing(system, topology, PAIR)


def test_bonds_without_a_force_are_good_for_an_energy_but_not_for_a_run(tmp_path):
    setup = agreeing(*made(2, EXCEPTIONS["charges"](), bonds=[(0, 1)]), PAIR)
    with pytest.raises(colmol.InputError, match="keep them so close"):
        colmol.run(setup, tmp_path / "a.zarr", steps=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: custom(mm.CustomNonbondedForce.CutoffNonPeriodic),
        lambda: custom(mm.CustomNonbondedForce.NoCutoff),
        lambda: nonbonded((0, 0), 0.5, method=mm.NonbondedForce.CutoffNonPeriodic),
        lambda: nonbonded(method=mm.NonbondedForce.NoCutoff),
        lambda: buffered(mm.AmoebaVdwForce.NoCutoff),
        lambda: multipoles(Multipole.NoCutoff),
    ],
)
def test_a_force_without_images_in_a_box(make):
    with pytest.raises(colmol.InputError, match="it is not periodic, but another force is"):
        colmol.from_openmm(*made(2, nonbonded(), make()), PAIR)


def test_molecules_are_openmms_and_bonds_are_those_of_chemistry():
    positions = np.array([[0, 0, 0], [15, 0, 0], [20, 14, 0], [50, 0, 50], [170, 0, 50]])
    positions = np.vstack([positions, [[0, 70, 0], [0, 90, 0], [0, 80, 0], [90, 90, 90]]]) / 100
    # A Urey-Bradley term, a restraint over half of the box, and a site between two atoms.
    bonds = springs((0, 1), (1, 2), (0, 2), (1, 0), (3, 4))
    system, topology = made(9, nonbonded([0.1] * 7 + [0, 0.1]), bonds)
    system.setParticleMass(7, 0)
    system.setVirtualSite(7, mm.TwoParticleAverageSite(5, 6, 0.5, 0.5))
    found = agreeing(system, topology, positions).system.topology
    context = mm.Context(system, mm.VerletIntegrator(0.001), peptides.REFERENCE)
    ours = [tuple(np.flatnonzero(found.molecule == n)) for n in range(found.n_molecules)]
    assert ours == list(context.getMolecules())
    assert sorted(map(sorted, found.bonds.tolist())) == [[0, 1], [1, 2], [5, 7]]


def membrane(tension=0, xy=Membrane.XYIsotropic, z=Membrane.ZFree):
    return Membrane(2.0265, tension, 310, xy, z, 7)


def anisotropic(pressure=(2.0265,) * 3, scale_z=True):
    return mm.MonteCarloAnisotropicBarostat(mm.Vec3(*pressure), 310, True, True, scale_z, 7)


@pytest.mark.parametrize("rigid", [True, False])
@pytest.mark.parametrize(
    ("make", "coupling"),
    [
        (lambda: mm.MonteCarloBarostat(2.0265, 310, 7), None),
        (anisotropic, "axes"),
        (membrane, "semi-isotropic"),
        (lambda: membrane(xy=Membrane.XYAnisotropic), "axes"),
        (lambda: mm.MonteCarloFlexibleBarostat(2.0265, 310, 7), "anisotropic"),
    ],
)
def test_barostats(make, coupling, rigid):
    (barostat := make()).setScaleMoleculesAsRigid(rigid)
    idle = mm.MonteCarloBarostat(5, 100, 0)
    settings = colmol.from_openmm(*made(2, nonbonded(), barostat, idle), PAIR).settings
    assert settings.get("pressure_coupling") == coupling
    assert settings.get("volume_scale") == (None if rigid else "atomic")
    found = [settings[name] for name in ("pressure", "temperature", "volume_every")]
    assert found == pytest.approx([2, 310, 7])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [anisotropic((1, 1, 2))], "a pressure for each axis"),
        (lambda: [anisotropic(scale_z=False)], "keeps its length"),
        (lambda: [membrane(tension=10)], "surface tension"),
        (lambda: [membrane(z=Membrane.ZFixed)], "ZFixed"),
        (lambda: [membrane(z=Membrane.ConstantVolume)], "ConstantVolume"),
        (lambda: [membrane(), anisotropic()], "one barostat"),
    ],
)
def test_barostats_that_are_refused(make, message):
    with pytest.raises(colmol.InputError, match=message):
        colmol.from_openmm(*made(2, nonbonded(), *make()), PAIR)


@pytest.mark.parametrize(
    ("frame", "axes"),
    [
        ("ZThenX", (1, 2, -1)),
        ("ZThenX", (1, 2, 3)),
        ("ZThenX", (2, 1, 3)),
        ("Bisector", (1, 2, -1)),
        ("Bisector", (1, 2, 3)),
        ("Bisector", (2, 1, 3)),
        ("ZBisect", (1, 2, 3)),
        ("ZBisect", (2, 1, 3)),
        ("ThreeFold", (1, 2, 3)),
        ("ThreeFold", (2, 1, 3)),
        ("ZOnly", (1, -1, -1)),
        ("ZOnly", (1, 2, 3)),
        ("NoAxisType", (-1, -1, -1)),
        ("NoAxisType", (1, 2, -1)),
    ],
)
@pytest.mark.parametrize("cosine", [0.3, -0.8, 0.8, 0.95])
def test_frames_of_moments_without_symmetry(frame, axes, cosine):
    rng = np.random.default_rng(0)
    quadrupole = rng.normal(0, 1e-3, (3, 3))
    quadrupole += quadrupole.T - 2 * np.eye(3) * quadrupole.trace() / 3
    force, kind = Multipole(), getattr(Multipole, frame)
    force.addMultipole(0, rng.normal(0, 0.01, 3), quadrupole.ravel(), kind, *axes, 0.39, 0, 0)
    for charge in (0.5, -0.3, 0.1):
        force.addMultipole(charge, [0] * 3, [0] * 9, force.NoAxisType, -1, -1, -1, 0.39, 0, 0)
    arm = 0.3 * np.array([cosine, *np.sqrt(1 - cosine**2) * np.array([0.6, 0.8])])
    given = *made(4, force), np.array([[0, 0, 0], arm, [-0.2, -0.1, 0.1], [0, -0.25, -0.12]])
    if frame == "NoAxisType" and axes[0] >= 0:
        with pytest.raises(colmol.InputError, match="NoAxisType but names a Z atom"):
            colmol.from_openmm(*given)
    else:
        agreeing(*given)
