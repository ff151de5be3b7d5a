import dataclasses

import numpy as np
import pytest
from bead_twins import CELLS, mixture, pair_energies, without
from runs import simulate

import colmol
from colmol import Cell, InputError, terms

COULOMBS = {
    "all pairs": {"coulomb_cutoff": None},
    "screened": {"coulomb_cutoff": 9.0, "screening_length": 3.0},
    "gaussian": {"coulomb_cutoff": 9.0, "width": np.resize([0, 1.0, 2.0], 230)},
}
SUMS = {
    "sphere": {"ewald": terms.WaveSum(alpha=0.3, highest=5, vacuum_boundary=True)},
    "cube": {"ewald": terms.WaveSum(alpha=0.3, highest=4, cube=True), "background": False},
    "mesh": {"ewald": terms.Ewald(alpha=0.2, grid=[48] * 3, order=8, vacuum_boundary=True)},
}
CASES = [(cell, COULOMBS["all pairs"]) for cell in CELLS]
CASES += [("box", options) for options in COULOMBS.values()]
CASES += [
    (cell, options | {"coulomb_cutoff": 11.0})
    for cell in ("box", "triclinic", "octahedron")
    for options in SUMS.values()
]


@pytest.mark.parametrize(("cell", "options"), CASES)
def test_energies_gradients_and_virials(cell, options):
    setup = without(mixture(CELLS[cell], **options), terms.HardSpheres)
    system, found = setup.system, colmol.energy(setup, by_atom=True)
    for name, expected in pair_energies(setup).items():
        assert found.terms[name] == pytest.approx(expected, rel=1e-8)
        assert found.by_atom[name].sum() == pytest.approx(expected, rel=1e-8)

    def slope(change, h=1e-7):
        ends = [
            colmol.energy(colmol.Setup(change(sign * h), setup.model)).total for sign in (1, -1)
        ]
        return (ends[0] - ends[1]) / (2 * h)

    step = np.random.default_rng(1).normal(size=system.position.shape)
    along = slope(lambda h: system.replace(position=system.position + h * step))
    assert np.vdot(found.gradient, step) == pytest.approx(along, rel=1e-4)
    if system.cell.periodic:
        swelling = slope(
            lambda h: system.replace(
                position=system.position * (1 + h), cell=system.cell.scaled(1 + h)
            )
        )
        assert np.trace(found.virial) == pytest.approx(swelling, rel=1e-5)


@pytest.mark.parametrize(
    "function",
    [
        lambda r: r**-12 - 2 * r**-6,
        lambda r: -0.5 + np.arctan((r - 2) / 1e-3) / np.pi,
        lambda r: np.where(r < np.e, -1.0, np.sin(5 * r)),
        lambda r: np.maximum(1 - r, 0) ** 2,
    ],
)
def test_a_table_has_nine_digits(function):
    table, r = terms.RadialTable.of(function, 6.0), np.random.default_rng(0).uniform(0.4, 6, 50_000)
    np.testing.assert_allclose(table(r), function(r), rtol=1e-9, atol=1e-9)
    assert table(6.001) == 0


def test_a_function_of_single_numbers_with_a_hard_core():
    table = terms.RadialTable.of(lambda r: np.inf if r < 1.5 else -1.0, 2.0)
    assert table([1.4999, 1.5001, 1.9999]).tolist() == [np.inf, -1, -1]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda r: np.float32(r) ** 2, "too rough"),
        (lambda r: np.sqrt(1 - r), "not a moderate number"),
    ],
)
def test_functions_that_cannot_be_tabulated(function, message):
    with pytest.raises(InputError, match=message):
        terms.RadialTable.of(function, 2.0)


@pytest.mark.parametrize("name", ["slab", "channel", "sphere", "ellipsoid", "cylinder"])
def test_the_volume_of_a_cell_with_walls_is_what_it_holds(name):
    cell, n = CELLS[name], 200_000
    share = cell.holds((np.random.default_rng(0).random((n, 3)) - 0.5) @ cell.vectors).mean()
    assert cell.volume / cell.lengths.prod() == pytest.approx(share, abs=4 * 0.5 / np.sqrt(n))


def test_only_monte_carlo_keeps_walls_and_hard_spheres(tmp_path):
    with pytest.raises(InputError, match="hard spheres exert no force, so dynamics cannot"):
        colmol.run(mixture(CELLS["box"]), tmp_path / "a.zarr")
    with pytest.raises(InputError, match="walls of a sphere exert no force, so a minimiser"):
        colmol.minimize(mixture(CELLS["sphere"]))
    with pytest.raises(InputError, match="Ewald cannot be used in a slab"):
        colmol.energy(mixture(CELLS["slab"], **SUMS["cube"]))


def test_overlaps_and_atoms_beyond_the_walls_are_named():
    setup = mixture(CELLS["sphere"])
    small = dataclasses.replace(setup, system=setup.system.replace(cell=Cell.sphere(5)))
    with pytest.raises(InputError, match=r"atom 1 \(A, index 0\) lies outside the sphere"):
        colmol.energy(small)
    position = setup.system.position.copy()
    position[40] = position[3] + [0, 1, 0]
    with pytest.raises(
        InputError, match=r"atom 4 .* and atom 41 .* 1.0000 Å apart, and their hard"
    ):
        colmol.energy(dataclasses.replace(setup, system=setup.system.replace(position=position)))


@pytest.mark.parametrize("count", [500, 4000])
def test_listed_pairs_give_the_forces_of_a_single_point_on_any_threads(count):
    fluid = colmol.build_beads(
        {"A": colmol.Bead(radius=0.0)},
        {"A": count},
        cell=Cell.orthorhombic(3.7 * count ** (1 / 3)),
        potentials={("A", "A"): colmol.potentials.lennard_jones(0.24, 3.4, 6.0)},
        lattice="fcc",
    )
    one, three = (simulate(fluid.system, fluid.model, threads=n, dt=0.001) for n in (1, 3))
    for simulation in (one, three):
        simulation.advance(20, measure=True)
    np.testing.assert_array_equal(one.system.position, three.system.position)
    expected = colmol.energy(colmol.Setup(one.system, fluid.model))
    np.testing.assert_allclose(one.force, -expected.gradient, atol=1e-10)
    assert one.sample()["potential_energy"] == pytest.approx(expected.total, rel=1e-12)
