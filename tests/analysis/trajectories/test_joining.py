import numpy as np
import pytest
import xarray as xr
from micelles import CELLS, CONTACT, N_FREE, Micelles

import colmol
from colmol import InputError, InputWarning
from colmol.io.frames import trajectory_from
from colmol.io.structures.beads import bead_topology


def rods(starts, n_beads=4, edge=8.0, ring=False):
    """One frame of straight molecules along x, with beads 1 apart."""
    position = (np.array(starts, float)[:, None] + np.outer(range(n_beads), [1, 0, 0])) % edge
    atoms = np.arange(len(starts) * n_beads).reshape(-1, n_beads)
    bonds = np.stack([atoms, np.roll(atoms, -1, axis=1)], axis=2)[:, : None if ring else -1]
    topology = bead_topology(np.full(atoms.size, "B"), bonds=bonds.reshape(-1, 2), mass=1.0)
    frames = {"position": position.reshape(1, -1, 3), "cell": edge * np.eye(3)[None]}
    return trajectory_from(topology, frames, reduced=True)


@pytest.mark.parametrize("cell", CELLS, ids=repr)
@pytest.mark.parametrize("contacts", [1, 2])
def test_aggregates_are_joined_with_their_centres_in_the_cell(cell, contacts):
    sample = Micelles(cell=cell)
    found = colmol.aggregates(sample.trajectory, distance=1.4, types="B", contacts=contacts)
    assert found.molecule_id.values.tolist() == list(range(2, 74, 3))
    assert not found.spans_cell.any()
    joined = colmol.join(sample.trajectory, found).position.values
    np.testing.assert_array_equal(joined[:, :N_FREE], sample.trajectory.position[:, :N_FREE])
    for frame, molecules, atoms in sample.each():
        assert len({*found["aggregate"].values[frame, molecules]}) == 1
        shifts = joined[frame, atoms] - sample.whole[frame, atoms]
        assert np.ptp(shifts, axis=0).max() < 1e-12
        fractions = (sample.centre(frame, atoms) + shifts[0]) @ np.linalg.inv(cell.vectors)
        assert ((fractions >= 0) & (fractions < 1)).all()


def test_a_molecule_is_made_whole_past_absent_beads_and_its_first_stays():
    whole = colmol.subset(rods([[6.5, 0, 0]], 5), "not index 1", renumber=False)
    x = colmol.join(whole).position.values[0, :, 0]
    np.testing.assert_array_equal(x, [6.5, np.nan, 8.5, 9.5, 10.5])


def test_an_aggregate_around_the_cell_is_flagged_and_has_no_shape():
    trajectory = rods([[6, 0, 0], [2, 0, 0], [0, 4, 4]])
    found = colmol.aggregates(trajectory, distance=1, types="B")
    assert found.spans_cell.values.tolist() == [[True, True, False]]
    assert found.n_spanning.item() == 1
    with pytest.warns(InputWarning, match="span the cell.* 1 were left out"):
        shape = colmol.gyration(trajectory, found)
    assert shape["size"].values.tolist() == [1]
    with pytest.raises(InputError, match="every aggregate spans the cell"):
        colmol.gyration(trajectory, found, sizes=2)


def test_an_aggregate_longer_than_half_the_cell_does_not_span_it():
    trajectory = rods([[6, 0, 0], [1, 0, 0]], 3)
    found = colmol.aggregates(trajectory, distance=1, types="B")
    assert not found.spans_cell.any()
    squared = colmol.gyration(trajectory, found).radius_squared
    np.testing.assert_allclose(squared, np.var(np.arange(6)))


def test_a_ring_through_the_cell_spans_it():
    for n_beads, spans in ((8, True), (3, False)):
        found = colmol.aggregates(rods([[7, 0, 0]], n_beads, ring=True), distance=0.5, types="B")
        assert found.spans_cell.item() == spans


def test_an_absent_molecule_is_in_no_aggregate():
    trajectory = rods([[0, 0, 0], [0, 1, 0], [0, 2, 0]])
    thinned = colmol.subset(trajectory, "molecule 0 2", renumber=False)
    found = colmol.aggregates(thinned, distance=1, types="B")
    assert found["aggregate"].values.tolist() == [[0, -1, 1]]


def test_monomers_against_brute_force(distances):
    sample = Micelles(2)
    found = colmol.aggregates(sample.trajectory, distance=9, types="P", contacts=99, monomers=True)
    assert found.sizes["place"] > 8
    for frame, listed in enumerate(found.monomer_aggregate.values):
        near = distances(sample.trajectory, frame)[:N_FREE, N_FREE:] < 9
        for row, flags in zip(listed, near, strict=True):
            assert row[row >= 0].tolist() == np.unique(sample.molecule[N_FREE:][flags]).tolist()


def test_aggregates_of_another_trajectory_are_refused(tmp_path):
    sample = Micelles()
    colmol.save(Micelles(seed=1).found(), tmp_path / "other.agg")
    with pytest.raises(InputError, match=r"frame \d: the aggregates do not belong"):
        colmol.gyration(sample.trajectory, tmp_path / "other.agg")
    with pytest.raises(InputError, match="do not belong"):
        colmol.gyration(sample.trajectory, tmp_path / "other.agg", joined=True)
    with pytest.raises(InputError, match="they go on to frame 5, and its last is frame 2"):
        colmol.join(sample.trajectory.isel(frame=slice(3)), sample.found())
    with pytest.raises(InputError, match="they have 24 molecules, and it has 2"):
        colmol.join(rods([[0, 0, 0], [0, 1, 0]]), sample.found())


def test_only_frames_with_aggregates_are_taken():
    sample = Micelles()
    with pytest.warns(InputWarning, match="2 of the chosen frames have no aggregates"):
        result = colmol.gyration(sample.trajectory, sample.found(stride=2), start=2)
    expected = colmol.gyration(sample.trajectory, sample.found(), start=2, stride=2)
    xr.testing.assert_equal(result, expected)


def test_rounded_coordinates_can_still_be_joined():
    found = colmol.aggregates(rods([[0, 0, 0], [0, 7, 0]]), distance=1, types="B")
    joined = colmol.join(rods([[0, 0, 0], [0, 6.999, 0]]), found).position.values[0]
    assert np.ptp(joined[:, 1]) == pytest.approx(1.001)


def test_a_subset_is_numbered_anew_and_keeps_the_map(tmp_path):
    sample = Micelles()
    cores = colmol.subset(sample.trajectory, "name B and molecule 3 to 9", stride=2)
    kept = np.flatnonzero((sample.name == "B") & np.isin(sample.molecule, range(3, 10)))
    np.testing.assert_array_equal(cores.original_index, kept)
    np.testing.assert_array_equal(cores.position, sample.trajectory.position[::2, kept])
    assert np.diff(kept[cores.bond.values]).ravel().tolist() == [1] * 5
    colmol.save(cores, tmp_path / "cores.zarr")
    found = colmol.aggregates(tmp_path / "cores.zarr", distance=CONTACT, types="B")
    assert found.molecule_id.values.tolist() == list(range(11, 30, 3))
    assert found.frame.values.tolist() == [0, 2, 4]


def test_runs_that_number_their_atoms_differently_are_concatenated():
    first, second = Micelles(2).trajectory, Micelles(3, seed=1).trajectory
    order = np.lexsort((second.name == "W", second.molecule_type != "Short"))
    order = order[np.lexsort((second.molecule[order], second.molecule_type[order] != "Short"))]
    both = colmol.concatenate([first, second.isel(atom=np.roll(order, 8))])
    np.testing.assert_array_equal(both.position, np.vstack([first.position, second.position]))
    assert both.run.values.tolist() == [0, 0, 1, 1, 1]
    with pytest.raises(InputError, match="run 2 does not have the beads"):
        colmol.concatenate([first, colmol.subset(second, "not index 0")])


def test_an_agg_file_of_a_smaller_system_is_noticed(tmp_path):
    whole, path, rule = Micelles().trajectory, tmp_path / "a.agg", {"distance": 0.1, "types": "B"}
    fewer = colmol.subset(whole, "molecule 0 to 9", renumber=False)
    colmol.save(colmol.aggregates(fewer, **rule), path)
    with pytest.raises(InputError, match=r"do not belong .* but not resid 32"):
        colmol.gyration(whole, path)
    with pytest.warns(InputWarning, match="but not resid 32"):
        colmol.size_distribution(path, structure=whole)
    expected = colmol.gyration(fewer, path).radius
    colmol.save(colmol.aggregates(whole, select="molecule 0 to 9", **rule), path, overwrite=True)
    xr.testing.assert_equal(colmol.gyration(whole, path).radius, expected)


def test_an_agg_file_takes_the_unit_of_mass_from_its_structure(tmp_path, gas):
    colmol.save(gas(), tmp_path / "run.zarr")
    colmol.save(colmol.aggregates(gas(), distance=1, types="A"), tmp_path / "a.agg")
    sizes = colmol.size_distribution(tmp_path / "a.agg", structure=tmp_path / "run.zarr")
    assert sizes.mean_mass.units == "Da"


def test_molecules_without_bonds_are_joined_with_a_warning():
    unbonded = rods([[6, 0, 0]]).isel(bond=[])
    with pytest.warns(InputWarning, match="the molecules have no bonds"):
        assert colmol.gyration(unbonded).radius_squared[0, 0] == pytest.approx(1.25)
    with pytest.warns(InputWarning, match="the molecules have no bonds"):
        colmol.angles(unbonded)
    colmol.gyration(unbonded, joined=True)
    assert colmol.bond_lengths(unbonded, atoms=(0, -1), joined=True)["mean"] == 5


def test_bonds_that_isel_leaves_behind_are_refused():
    cut = rods([[0, 0, 0], [0, 1, 0], [0, 4, 0]]).isel(atom=slice(8))
    with pytest.raises(InputError, match="choose atoms with `subset`"):
        colmol.aggregates(cut, distance=1, types="B")


def test_concatenated_cells_have_the_most_general_shape():
    runs = [rods([[0, 0, 0]]).assign_attrs(cell_shape=x) for x in ("orthorhombic", "triclinic")]
    assert colmol.concatenate(runs).cell_shape == "triclinic"
