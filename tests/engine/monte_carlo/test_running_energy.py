"""After many moves of every kind, the energy that was kept up is that of plain numpy."""

import numpy as np
import pytest
from bead_twins import CELLS, mixture, nearest_distances, pair_energies, without

import colmol
from colmol import SimulationError, moves, terms
from colmol.engine.forces.radial import Radial
from colmol.engine.monte_carlo.compilation.closed_forms import closed_form
from colmol.engine.monte_carlo.simulation import Sampling

EVERY_MOVE = [
    moves.Translate(size=0.7),
    moves.Translate(size=12.0, weight=0.2),
    moves.Translate(size=1.0, cluster_radius=2.5, cluster_probability=0.5, weight=0.2),
    moves.TranslateCluster(bead="I", size=1.0, link_distance=2.5, weight=0.2),
    moves.TranslateAll(size=0.01, weight=0.005),
    moves.Pivot(size=90.0, cluster_radius=2.0, cluster_probability=0.3),
    moves.MoveChain(size=1.0, angle=20.0),
    moves.Slither(),
    moves.ChangeCharge(),
]
NEEDING_A_CELL = [
    moves.ChangeVolume(size=100.0, weight=0.01),
    moves.Exchange(bead="N", chemical_potential=-2.5),
]
EWALDS = [
    terms.WaveSum(alpha=0.3, highest=5, vacuum_boundary=True),
    terms.Ewald(alpha=0.2, grid=[48] * 3, order=8),
]
CASES = [(name, {}) for name in CELLS]
CASES += [(name, {"coulomb_cutoff": None}) for name in CELLS if name != "triclinic"]
CASES += [("box", {"coulomb_cutoff": 9.0, "screening_length": 3.0})]
CASES += [
    (name, {"coulomb_cutoff": 11.0, "ewald": e})
    for name in ("box", "triclinic", "octahedron")
    for e in EWALDS[: 1 if name == "box" else 2]
]


@pytest.mark.parametrize(("cell", "options"), CASES)
def test_every_move_in_every_cell(cell, options, isa, monkeypatch, tmp_path):
    monkeypatch.setenv("COLMOL_ISA", isa)
    chosen = EVERY_MOVE + NEEDING_A_CELL * (cell != "none")
    pressure = {"pressure": 400.0} if cell != "none" else {}
    run = colmol.run(
        mixture(CELLS[cell], **options),
        tmp_path / "a.zarr",
        moves=chosen,
        ph=5.0,
        steps=12,
        macrostep=99,
        seed=1,
        **pressure,
    )
    final, last = colmol.load(run.path), run.thermo.isel(sample=-1)
    for name, expected in pair_energies(final).items():
        assert last[f"{name}_energy"] == pytest.approx(expected, rel=1e-7)
    for name, expected in colmol.energy(final).terms.items():
        assert last[f"{name}_energy"] == pytest.approx(expected, rel=1e-10)
    (spheres,), (i, j, r) = final.model.parts_of(terms.HardSpheres), nearest_distances(final.system)
    assert (r >= spheres.contact[spheres.kind[i], spheres.kind[j]]).all()
    accepted = {move["move"].split()[0] for move in run.acceptance if move["rate"]}
    assert len(accepted) >= len({type(move) for move in chosen}) - 1


def test_the_pressure_is_that_of_the_virial(tmp_path):
    setup = without(mixture(CELLS["box"], coulomb_cutoff=11.0, ewald=EWALDS[0]), terms.HardSpheres)
    run = colmol.run(setup, tmp_path / "a.zarr", moves=[], steps=0, temperature=300)
    ideal, virial = 230 * 300 * 1.9872042586e-3, np.trace(colmol.energy(setup).virial)
    expected = (ideal - virial / 3) / setup.system.cell.volume * 68568.4112
    assert run.thermo.pressure[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "contents", [{"argon": 300}, {"tip3p": 8}], ids=["lowered to tables", "computed whole"]
)
def test_force_fields_of_dynamics(contents, tmp_path):
    setup = colmol.build(contents, rigid=False, cell=colmol.Cell.orthorhombic(26), cutoff=8.0)
    chosen = [moves.Translate(size=0.1), moves.ChangeVolume(size=30.0, weight=0.02)]
    run = colmol.run(setup, tmp_path / "a.zarr", moves=chosen, steps=8, macrostep=99, seed=1)
    assert run.thermo.potential_energy[-1] == pytest.approx(colmol.energy(run.path).total, rel=1e-8)
    assert run.thermo.potential_energy[-1] != run.thermo.potential_energy[0]


def test_a_wrong_running_energy_stops_the_run(tmp_path, monkeypatch):
    start = Sampling._start

    def spoilt(self):
        start(self)
        self._sampler.energy[0] += 1e-3

    monkeypatch.setattr(Sampling, "_start", spoilt)
    with pytest.raises(SimulationError, match="after pass 3 the running energy is"):
        colmol.run(mixture(CELLS["box"]), tmp_path / "a.zarr", moves=EVERY_MOVE[:1], macrostep=3)
    assert colmol.open_thermo(tmp_path / "a.zarr").step[-1] == 3


def test_a_clump_in_a_vast_box(tmp_path):
    setup = mixture(colmol.Cell.orthorhombic(5000))
    run = colmol.run(setup, tmp_path / "a.zarr", moves=EVERY_MOVE[:3], steps=10, macrostep=99)
    assert run.thermo.pair_energy[-1] == pytest.approx(pair_energies(colmol.load(run.path))["pair"])


@pytest.mark.parametrize(
    ("potential", "form"),
    [
        (colmol.potentials.lennard_jones(0.3, 3.0, 7.0, shift=True), "INVERSE_POWERS"),
        (colmol.potentials.power_series({12: 1e5}), "INVERSE_POWERS"),
        (lambda r: 1e5 / r**12 + 1e-3 * np.exp(-((r - 5) ** 2) / 0.01), "NONE"),
    ],
    ids=["lennard-jones", "soft spheres", "with a narrow bump"],
)
@pytest.mark.parametrize("count", [50, 1500], ids=["one bucket", "cells"])
def test_a_closed_form_replaces_only_its_own_table(potential, form, count, tmp_path):
    cell = colmol.Cell.orthorhombic(4.5 * np.cbrt(count))
    fluid = colmol.build_beads(
        {"A": colmol.Bead()}, {"A": count}, cell=cell, potentials={("A", "A"): potential}, cutoff=7
    )
    assert closed_form(Radial.of(fluid.model.terms[0]), np.array([0])).form.name == form
    run = colmol.run(fluid, tmp_path / "a.zarr", moves=EVERY_MOVE[:2], steps=10, macrostep=99)
    r = nearest_distances(colmol.load(run.path).system)[2]
    assert run.thermo.pair_energy[-1] == pytest.approx(potential(r[r < 7]).sum(), rel=1e-8)
