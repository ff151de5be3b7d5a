"""The terms between rigid bodies, against plain sums, finite differences and one another."""

import numpy as np
import pytest
import rigid

import colmol
from colmol import terms
from colmol.engine.base import quaternions
from colmol.engine.base.units import COULOMB
from colmol.engine.forces.compilation import compile_model
from colmol.engine.kernels.hardware import Platform, available_isas

EDGE = 10.2
BEYOND = {
    "nothing": {},
    "reaction field": {"reaction_field": 30.0},
    "waves": {"ewald": terms.WaveSum(alpha=0.5, highest=6, vacuum_boundary=True)},
    "mesh": {"ewald": terms.Ewald(alpha=0.5, grid=[20] * 3, order=6, vacuum_boundary=True)},
}


def plain_sums(setup, cutoff, reaction):
    """Return the permanent and the induced energy, and the induced dipoles, by dense algebra."""
    system, n = setup.system, setup.system.n_atoms
    (term,), molecule = setup.model.parts_of(terms.BodyElectrostatics), system.topology.molecule
    centre, axes = (
        system.topology.molecule_centres(system.position),
        quaternions.axes_of(system.orientation),
    )
    apart = (centre[None] - centre[:, None])[np.ix_(molecule, molecule)]
    shift = -EDGE * np.rint(apart / EDGE)
    r = system.position[None] - system.position[:, None] + shift
    within = np.linalg.norm(apart + shift, axis=2) <= cutoff
    inverse = (molecule[:, None] != molecule) * within / (np.linalg.norm(r, axis=2) + np.eye(n))
    b0 = inverse + within * reaction * (r**2).sum(axis=2) / 2
    b1, b2 = inverse**3 - within * reaction, 3 * inverse**5
    tensor = np.einsum("ij,ija,ijb->iajb", b2, r, r) - np.einsum("ij,ab->iajb", b1, np.eye(3))
    tensor, q = tensor.reshape(3 * n, 3 * n), term.charge
    dipole = np.einsum("ia,iab->ib", term.dipole, axes).ravel()
    of_charges = -np.einsum("j,ij,ija->ia", q, b1, r).ravel()
    permanent = q @ b0 @ q / 2 - dipole @ of_charges - dipole @ tensor @ dipole / 2
    turned = np.einsum("iac,iab,ibd->icd", axes, term.polarizability, axes)
    response = np.einsum("ij,iab->iajb", np.eye(n), turned).reshape(3 * n, 3 * n)
    field = of_charges + tensor @ dipole
    induced = np.linalg.solve(np.eye(3 * n) - response @ tensor, response @ field)
    return COULOMB * permanent, -COULOMB * induced @ field / 2, induced.reshape(n, 3)


@pytest.mark.parametrize(("medium", "strength"), [(None, 0), (30.0, 58 / 61), (0.0, 1)])
def test_energies_and_induced_dipoles_are_those_of_dense_algebra(medium, strength):
    setup = rigid.fluid(*rigid.on_grid(), rigid.cube(EDGE), 4.9, True, reaction_field=medium)
    permanent, induced, dipoles = plain_sums(setup, 4.9, strength / 4.9**3)
    found = colmol.energy(setup)
    assert found.terms["electrostatic"] == pytest.approx(permanent, rel=1e-11)
    assert found.terms["polarization"] == pytest.approx(induced, rel=1e-10)
    np.testing.assert_allclose(found.induced_dipole, dipoles, atol=1e-10)


@pytest.mark.parametrize("isa", available_isas())
@pytest.mark.parametrize("polarizable", [False, True])
@pytest.mark.parametrize("beyond", BEYOND)
def test_force_torque_and_virial_are_the_slopes_of_the_energy(beyond, polarizable, isa):
    centres, turns = rigid.on_grid()
    generator = np.random.default_rng(1)
    shift, turn = generator.normal(size=(2, *centres.shape))
    strain = generator.normal(size=(3, 3))
    strain += strain.T

    def evaluated(by_shift=0.0, by_turn=0.0, by_strain=0.0):
        stretch = np.eye(3) + by_strain * strain
        setup = rigid.fluid(
            (centres + by_shift * shift) @ stretch,
            quaternions.turned(turns, by_turn * turn),
            colmol.Cell.from_vectors(EDGE * stretch),
            4.2,
            polarizable,
            **BEYOND[beyond],
        )
        platform = Platform.choose(0, "double", 1, isa)
        evaluator = compile_model(setup.system, setup.model, platform, moving=False)
        assert evaluator.compute(True) == 0
        return evaluator

    at = evaluated()
    force = at.force.reshape(-1, 4, 3)
    arm = at.position.reshape(-1, 4, 3) - centres[:, None]
    torque = (np.cross(arm, force) + at.torque.reshape(-1, 4, 3)).sum(axis=1)
    expected = {
        "by_shift": -(force.sum(axis=1) * shift).sum(),
        "by_turn": -(torque * turn).sum(),
        "by_strain": ((at.virial + np.einsum("mia,mib->ab", arm, force)) * strain).sum(),
    }
    for name, slope in expected.items():
        ahead, behind = (evaluated(**{name: step}).energy.sum() for step in (1e-6, -1e-6))
        assert (ahead - behind) / 2e-6 == pytest.approx(slope, rel=2e-6), name


def test_ewalds_sum_depends_neither_on_its_split_nor_on_the_mesh():
    centres, turns = rigid.on_grid(spacing=6.0)
    sums = [
        terms.WaveSum(alpha=0.62, highest=16),
        terms.WaveSum(alpha=0.7, highest=18),
        terms.Ewald(alpha=0.62, grid=[64] * 3, order=8),
    ]
    found = [
        colmol.energy(rigid.fluid(centres, turns, rigid.cube(18), 8.9, True, ewald=ewald)).terms
        for ewald in sums
    ]
    for other in found[1:]:
        assert other == pytest.approx(found[0], abs=2e-5)


@pytest.mark.parametrize("beyond", BEYOND)
def test_the_shares_of_the_atoms_add_up(beyond):
    setup = rigid.fluid(*rigid.on_grid(), rigid.cube(EDGE), 4.9, True, **BEYOND[beyond])
    found = colmol.energy(setup, by_atom=True)
    assert {name: x.sum() for name, x in found.by_atom.items()} == pytest.approx(found.terms)


def test_many_bodies_in_cells_have_the_energy_of_their_repeated_part():
    centres, turns = rigid.on_grid()
    images = (np.indices((2, 2, 2)).reshape(3, -1).T * EDGE)[:, None]
    small = rigid.fluid(centres, turns, rigid.cube(EDGE), 4.9, True)
    large = rigid.fluid(
        (centres + images).reshape(-1, 3), np.tile(turns, (8, 1)), rigid.cube(2 * EDGE), 4.9, True
    )
    assert colmol.energy(large).total == pytest.approx(8 * colmol.energy(small).total, rel=1e-10)


def test_orientations_that_a_system_lacks_are_fitted():
    setup = rigid.fluid(*rigid.on_grid(), rigid.cube(EDGE), 4.9)
    bare = colmol.Setup(setup.system.replace(orientation=None), setup.model)
    assert colmol.energy(bare).total == pytest.approx(colmol.energy(setup).total, rel=1e-9)


def test_what_cannot_be_done_is_refused_with_the_cause():
    centres, turns = rigid.on_grid()
    setup = rigid.fluid(centres, turns, rigid.cube(EDGE), 4.9, True)
    bent = setup.system.position + 0.1 * (np.arange(setup.system.n_atoms) == 6)[:, None]
    with pytest.raises(colmol.InputError, match=r"atom 7 .* from its place in its rigid body"):
        colmol.energy(colmol.Setup(setup.system.replace(position=bent), setup.model))
    with pytest.raises(colmol.InputError, match="not implemented for minimisers"):
        colmol.minimize(setup)
    pairs, electric, bodies = setup.model.parts
    with pytest.raises(colmol.InputError, match="same cutoff"):
        colmol.energy(colmol.Setup(setup.system, pairs + electric.replace(cutoff=4.0) + bodies))
    soft = electric.replace(polarizability=electric.polarizability * 100)
    with pytest.raises(colmol.SimulationError, match="polarization catastrophe"):
        colmol.energy(colmol.Setup(setup.system, pairs + soft + bodies))
