import numpy as np
import pytest
import xarray as xr
from bead_twins import CELLS, mixture, without
from scipy.integrate import quad

import colmol
from colmol import Cell, InputError, InputWarning, SimulationError, moves, terms
from colmol.io.store import read_attributes

KT = 298 * 1.9872042586e-3
EVERYTHING = {
    "moves": [
        moves.Translate(),
        moves.Translate(bead="I", size=1.0, cluster_radius=2.5, cluster_probability=0.5),
        moves.Pivot(),
        moves.Slither(),
        moves.ChangeCharge(),
        moves.ChangeVolume(weight=0.02),
        moves.Exchange(bead="N", chemical_potential=-2.5),
    ],
    "umbrella": moves.Umbrella.between(0, 4, 2.0, 10.0, bins=8, adaptive=True),
    "widom": moves.Widom(atoms=[30], insertions=3),
    "ph": 5.0,
    "pressure": 400.0,
    "seed": 3,
    "discard": 14,
    "macrostep": 8,
    "save_every": 5,
}


def gas(n, cell, model=None):
    position = np.zeros((n, 3)) + np.linspace(-2, 2, n)[:, None] * [0, 0, 1]
    system = colmol.System(
        topology=colmol.Topology(name=["A"] * n, mass=1.0), position=position, cell=cell
    )
    return colmol.Setup(system, colmol.Model() + model if model else colmol.Model())


def salty():
    return mixture(
        CELLS["box"],
        coulomb_cutoff=11.0,
        ewald=terms.WaveSum(alpha=0.3, highest=3, vacuum_boundary=True),
    )


def assert_same_runs(first, second):
    xr.testing.assert_equal(colmol.open_trajectory(first), colmol.open_trajectory(second))
    xr.testing.assert_equal(colmol.open_thermo(first), colmol.open_thermo(second))
    assert read_attributes(first)["acceptance"] == read_attributes(second)["acceptance"]


def test_a_split_run_has_the_same_bits(tmp_path):
    colmol.run(salty(), tmp_path / "whole.zarr", steps=30, **EVERYTHING)
    with pytest.warns(InputWarning, match="leaves no step"):
        colmol.run(salty(), tmp_path / "split.zarr", steps=7, **EVERYTHING)
    for steps in (16, 21, 30):
        colmol.resume(tmp_path / "split.zarr", steps=steps)
    assert_same_runs(tmp_path / "whole.zarr", tmp_path / "split.zarr")


def test_a_split_run_of_a_model_that_is_computed_whole(tmp_path):
    setup = colmol.build({"amoeba": 4}, cell=Cell.orthorhombic(16), cutoff=7.0)
    options = {"moves": [moves.Translate(size=0.1)], "seed": 1, "macrostep": 4, "save_every": 2}
    colmol.run(setup, tmp_path / "whole.zarr", steps=6, **options)
    colmol.run(setup, tmp_path / "split.zarr", steps=3, **options)
    colmol.resume(tmp_path / "split.zarr", steps=6)
    assert_same_runs(tmp_path / "whole.zarr", tmp_path / "split.zarr")


def test_the_store_holds_charge_states_and_a_varying_count(tmp_path):
    run = colmol.run(salty(), tmp_path / "a.zarr", steps=20, **EVERYTHING)
    frames, thermo = xr.open_zarr(run.path), run.thermo.isel(sample=slice(0, None, 5))
    np.testing.assert_array_equal(frames.present.sum("atom"), thermo.particle_count)
    np.testing.assert_array_equal(np.isnan(frames.position[:, :, 0]), ~frames.present)
    np.testing.assert_allclose(-frames.charge_state[:, :30].mean("atom"), thermo.ionization)
    assert len({*thermo.particle_count.values}) > 1 and 0 < thermo.ionization[-1] < 1
    assert colmol.energy(colmol.load(run.path, frame=2)).total == pytest.approx(
        thermo.potential_energy[2]
    )
    labels = colmol.aggregates(run.trajectory, distance=2.5, types="N")["aggregate"]
    np.testing.assert_array_equal((labels >= 0).sum("molecule"), thermo.particle_count - 24)
    assert frames.attrs["averages"] == run.averages and frames.attrs["acceptance"]
    again = colmol.run(run.path, tmp_path / "b.zarr", steps=1, discard=0)
    assert again.thermo.potential_energy[0] == pytest.approx(thermo.potential_energy[-1])


@pytest.mark.parametrize("cell", [Cell.orthorhombic(10), Cell.sphere(6)], ids=repr)
def test_the_rdf_of_an_open_ideal_gas(cell, tmp_path):
    chosen = [moves.Exchange(chemical_potential=KT * np.log(5 / cell.volume))]
    run = colmol.run(
        gas(20, cell), tmp_path / "a.zarr", moves=chosen, steps=6000, save_every=3, seed=1
    )
    result = colmol.rdf(run.trajectory, "A:A", bin_width=1, r_max=5, start=10).isel(pair=0)
    # Two points of a sphere of radius R have the density 1 − 3r/4R + r³/16R³.
    overlap = (lambda r: 1 - r / 8 + r**3 / 3456) if cell.walled else (lambda r: 1)
    expected = [
        quad(lambda r: 3 * r**2 * overlap(r), k, k + 1)[0] / ((k + 1) ** 3 - k**3) for k in range(5)
    ]
    assert (np.abs(result.g - expected) < 4 * result.g_error).all() and result.g_error[-1] < 0.03


def well(r):
    return 4 * KT * np.cos(r)


@pytest.mark.parametrize(
    "options",
    [{"adaptive": True}, {"bias": lambda r: 2 * KT * np.log(r) - 0.8 * well(r)}],
    ids=["adaptive", "fixed"],
)
def test_an_umbrella_finds_the_pair_potential(options, tmp_path):
    setup = gas(2, Cell.orthorhombic(20), terms.TabulatedPairs.of([0, 0], {(0, 0): well}, 9.0))
    umbrella = moves.Umbrella.between(0, 1, 1.0, 8.0, bins=35, **options)
    run = colmol.run(
        setup,
        tmp_path / "a.zarr",
        moves=[moves.Translate(size=3.0)],
        umbrella=umbrella,
        steps=300_000,
        discard=50_000,
        save_every=300_000,
        seed=1,
    )
    result = colmol.pmf(run.path)
    bins = [
        quad(lambda r: r**2 * np.exp(-well(r) / KT), r - 0.1, r + 0.1)[0] / (r**2 + 0.01 / 3)
        for r in result.r.values
    ]
    expected = -KT * np.log(np.array(bins) / bins[-1])
    assert (np.abs(result.pmf - expected)[:-1] < 4.5 * result.pmf_error[:-1]).all()
    assert result.pmf_error.median() < 0.15 * KT and "under the umbrella's bias" in run.report()
    assert colmol.plot(result).axes[0].has_data()


def test_windows_that_do_not_meet_are_refused(tmp_path):
    for name, middle in (("near", 2), ("far", 7)):
        umbrella = moves.Umbrella.between(
            0, 1, 0.0, 10.0, bias=lambda r, m=middle: 20 * (r - m) ** 2
        )
        colmol.run(
            gas(2, Cell.sphere(5)), tmp_path / f"{name}.zarr", umbrella=umbrella, steps=2000, seed=1
        )
    with pytest.raises(InputError, match=r"far.zarr: .* do not join up"):
        colmol.pmf([tmp_path / "near.zarr", tmp_path / "far.zarr"])


def test_thermodynamic_integration_of_a_spring_and_of_hard_spheres(tmp_path):
    model = terms.Bonds(atoms=[[0, 1]], stiffness=0.2, length=0.0) + terms.HardSpheres(
        kind=[0, 0], contact=[[2.0]]
    )
    strengths = np.linspace(0.6, 1, 5)
    for strength in strengths:
        coupling = moves.Coupling(strength=strength, bond=2, radius=1)
        colmol.run(
            gas(2, Cell(), model),
            tmp_path / f"{strength}.zarr",
            coupling=coupling,
            steps=150_000,
            save_every=10**6,
            seed=1,
        )
    result = colmol.integrate_coupling(list(tmp_path.glob("*.zarr")))
    free = [
        -KT * np.log(quad(lambda r, s=s: r**2 * np.exp(-0.2 * s**2 * r**2 / KT), 2 * s, 50)[0])
        for s in strengths
    ]
    assert result.free_energy[-1] == pytest.approx(
        free[-1] - free[0], abs=4 * float(result.free_energy_error[-1])
    )
    assert result.free_energy_error[-1] < 0.03 * (free[-1] - free[0])


def test_sizes_tune_themselves_and_then_stay(tmp_path):
    run = colmol.run(
        mixture(CELLS["box"]),
        tmp_path / "a.zarr",
        moves=[moves.Translate(bead="A")],
        steps=500,
        seed=1,
    )
    ((tuned,), (later,)) = run.acceptance, colmol.resume(run.path, steps=600).acceptance
    assert 0.28 < tuned["rate"] < 0.42 and later["size"] == tuned["size"] != 1
    assert tuned["attempts"] == pytest.approx(400 * 30, rel=0.05)


def test_running_out_of_room_leaves_a_store(tmp_path):
    with pytest.raises(SimulationError, match="no room for over 9 atoms"):
        colmol.run(
            gas(3, Cell.sphere(9)),
            tmp_path / "a.zarr",
            moves=[moves.Exchange(chemical_potential=0.0, capacity=9)],
        )
    assert colmol.open_trajectory(tmp_path / "a.zarr").sizes["atom"] == 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"moves": [moves.Translate(bead="a")]}, "there are A, I, N"),
        ({"moves": [moves.Translate()], "dt": 0.1}, "`dt` is an option of dynamics"),
        ({"method": "md", "ph": 7}, "`ph` is an option of Monte Carlo"),
        ({"method": "mcc"}, "did you mean 'mc'"),
        ({"method": "mc"}, "needs a pH"),
        ({"method": "mc", "ensemble": "nve"}, "ensemble 'nve' is not available"),
        ({"method": "mc", "ensemble": "muvt"}, "needs an Exchange move"),
        ({"moves": [moves.Exchange(bead="A", chemical_potential=0.0)]}, "is bonded"),
        ({"moves": ["Translate"]}, "must be a Move"),
        ({"moves": [], "widom": moves.Widom(atoms=[999])}, "only 230"),
    ],
)
def test_bad_options(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        colmol.run(mixture(CELLS["box"]), tmp_path / "a.zarr", **options)
    assert not list(tmp_path.iterdir())


def test_what_monte_carlo_cannot_do_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot keep constraints"):
        colmol.run(colmol.build({"tip3p": 30}), tmp_path / "a.zarr", method="mc")
    with pytest.raises(InputError, match="needs a cutoff below"):
        colmol.run(
            without(mixture(CELLS["triclinic"], coulomb_cutoff=None), terms.Titration),
            tmp_path / "a.zarr",
            method="mc",
        )
