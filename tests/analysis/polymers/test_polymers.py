import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import colmol
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import fixed_variables


def trajectory_of(chains, free=None, edge=30.0, **columns):
    """Take positions by frame, chain and bead, and those of free beads; wrap each bead alone."""
    n_frames, n_chains, length, _ = chains.shape
    free = np.zeros((n_frames, 0, 3)) if free is None else free
    beads, n_free = np.arange(n_chains * length).reshape(n_chains, length), free.shape[1]
    topology = Topology(
        name=["B"] * beads.size + ["F"] * n_free,
        type=[1] * beads.size + [2] * n_free,
        mass=1.0,
        charge=[-1.0] * beads.size + [2.0] * n_free,
        bonds=np.column_stack([beads[:, :-1].ravel(), beads[:, 1:].ravel()]),
        molecule=np.append(beads.ravel() // length, n_chains + np.arange(n_free)),
        molecule_type=["P"] * beads.size + [""] * n_free,
    )
    position = np.concatenate([chains.reshape(n_frames, -1, 3), free], axis=1)
    frames = {
        "position": (("frame", "atom", "xyz"), position - edge * np.rint(position / edge)),
        "cell": (("frame", "axis", "xyz"), np.tile(np.eye(3) * edge, (n_frames, 1, 1))),
    }
    return xr.Dataset(frames | fixed_variables(topology) | columns)


def freely_rotating(cosine, n_frames, n_chains, length, bond=1.5):
    generator = np.random.default_rng(1)
    steps = [generator.normal(size=(n_frames, n_chains, 3))]
    steps[0] /= np.linalg.norm(steps[0], axis=-1, keepdims=True)
    for _ in range(length - 2):
        aside = np.cross(steps[-1], generator.normal(size=steps[0].shape))
        aside /= np.linalg.norm(aside, axis=-1, keepdims=True)
        steps.append(cosine * steps[-1] + np.sqrt(1 - cosine**2) * aside)
    start = generator.uniform(-15, 15, steps[0].shape)
    return np.cumsum([start, *(bond * step for step in steps)], axis=0).transpose(1, 2, 0, 3)


def along(axis, values):
    return (np.asarray(values, float)[:, None] * np.eye(3)[axis])[None, None]


def test_freely_rotating_chains_have_their_closed_forms():
    c, n = 0.9, 59
    frames = trajectory_of(freely_rotating(c, 20, 100, n + 1))
    sizes = colmol.polymer_sizes(frames).squeeze()

    def square(k):
        return 1.5**2 * (k * (1 + c) / (1 - c) - 2 * c * (1 - c**k) / (1 - c) ** 2)

    k = np.arange(1, n + 1)
    radius = np.sqrt(((n + 1 - k) * square(k)).sum()) / (n + 1)
    for name, exact in (("end_to_end_rms", square(n) ** 0.5), ("gyration_radius_rms", radius)):
        assert abs(sizes[name] - exact) < 4 * sizes[f"{name}_error"] < 0.05 * exact
    assert_allclose([sizes.bond_length, sizes.cosine], [1.5, c])
    assert_allclose(sizes.angle, 180 - np.degrees(np.arccos(c)))
    assert_allclose(sizes.persistence_length_by_angle, 15)
    decay = -1.5 / np.log(c)
    assert_allclose(sizes.persistence_length_by_end_to_end, decay, rtol=0.05)
    assert_allclose(sizes.persistence_length_by_gyration_radius, decay, rtol=0.08)
    found = colmol.bond_correlation(frames).squeeze()
    assert_allclose(found.correlation[:20], c ** np.arange(20), atol=0.02)
    assert_allclose(found.persistence_length, decay, rtol=0.03)


def test_two_free_bonds_have_a_linear_distribution():
    steps = np.random.default_rng(2).normal(size=(10, 2000, 3, 3))
    chains = (steps / np.linalg.norm(steps, axis=-1, keepdims=True)).cumsum(axis=2)
    found = colmol.polymer_distribution(trajectory_of(chains), "end_to_end", limits=(0, 1), bins=4)
    assert_allclose(found.probability[0], found.end_to_end / 2, atol=0.02)
    assert_allclose([found.outside, found["mean"]], [[0.75], [4 / 3]], atol=0.01)


def test_a_rod_and_a_ring_across_the_boundary():
    turn = np.arange(12) * np.pi / 6
    ring = 4 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]) + [14, 0, 0]
    frames = trajectory_of(np.concatenate([along(2, 3 * np.arange(12)), ring[None, None]], axis=1))
    sizes = colmol.polymer_sizes(frames, each=True)
    expected = {
        "end_to_end": [33, 8 * np.sin(np.pi / 12)],
        "gyration_radius_z": [3 * np.sqrt(143 / 12), 0],
        "gyration_radius_xy": [0, 4],
        "middle_extent": [0, np.sqrt(8)],
        "anisotropy": [1, 0.25],
        "toroidicity": [0, 1],
        "centre_x": [0, 14],
        "centre_z": [-13.5, 0],
    }
    assert sizes.group.values.tolist() == ["P 1", "P 2"]
    for name, values in expected.items():
        assert_allclose(sizes[name], values, atol=1e-6, err_msg=name)
    assert_allclose(sizes.shape_ratio[0], 12 * 11 / 13)
    assert np.isnan(sizes.persistence_length_by_end_to_end[0])


def test_a_loose_group_wider_than_half_the_cell_is_gathered():
    cloud = along(0, [4, 10, 14, 14, 14, 18, 24])[0]
    frames = trajectory_of(along(1, [0, 1]), cloud)
    sizes = colmol.polymer_sizes(frames, "F", by="group")
    assert_allclose([sizes.centre_x, sizes.gyration_radius], [[14], [cloud[..., 0].std()]])


def test_loops_tails_trains_and_bridges_are_told_apart():
    heights = [[0, 0, -4, -4, -2, -4, -1, 1, 2, 4, 0], [0] * 11, [4] * 11]
    frames = trajectory_of(np.concatenate([along(2, x) for x in heights], axis=1), edge=10.0)
    found = colmol.loops_tails_trains(frames, distance=1.5).squeeze()
    assert_allclose(found.number * 2, [1, 2, 4, 1])
    assert_allclose(found.beads * 2, [1, 3, 15, 3])
    assert (found.adsorbed_chains, found.adsorbed_beads) == (2, 15)
    lower = colmol.loops_tails_trains(frames, distance=1.5, side="lower").squeeze()
    assert_allclose(lower.length, [1, 3.5, 1.5, np.nan])


def test_contacts_are_counted_bead_by_bead():
    frames = trajectory_of(along(0, [12, 14, 16, 18, 20]), along(0, [-13, -11])[0])
    found = colmol.chain_contacts(frames, "F", distance=1.5, each_partner=True).squeeze()
    assert_allclose(found.contacts, [0, 0, 1, 2, 1])
    assert_allclose(found.probability, [0, 0, 1, 1, 1])
    assert_allclose(found.probability_by_partner.T, [[0, 0, 1, 1, 0], [0, 0, 0, 1, 1]])


def test_profiles_of_a_rod_in_an_ideal_gas():
    rod = np.tile(along(0, 14 + np.array([-3.5, -1.5, 1.5, 3.5])), (20, 1, 1, 1))
    gas = np.random.default_rng(3).uniform(-15, 15, (20, 3000, 3))
    state = np.tile(np.append([-1.0, 0, 0, -1], np.zeros(3000)), (20, 1))
    frames = trajectory_of(rod, gas, titrates=("atom", np.arange(3004) < 4))

    def profile(quantity, groups=None, source=frames, limits=(0, 8)):
        found = colmol.polymer_profile(source, quantity, groups, by="chain", limits=limits, bins=4)
        return found[quantity].values[0, 0]

    assert_allclose(profile("density", "F")[1:], 3000 / 30**3, rtol=0.1)
    assert_allclose(profile("reduced_density", "F")[1:], 1, rtol=0.1)
    assert_allclose(profile("number", "B"), [2, 2, 0, 0])
    assert_allclose(profile("cumulative_charge", "B", limits=(2, 6)), [-2, -4, -4, -4])
    assert_allclose(profile("chain_radius"), [np.sqrt(7.25), np.nan, np.nan, np.nan])
    titrated = frames.assign(charge_state=(("frame", "atom"), state))
    assert_allclose(profile("ionization", source=titrated), [0, 1, np.nan, np.nan])
    assert_allclose(colmol.polymer_sizes(titrated).ionization, 0.5)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("polymer_sizes", {}),
        ("polymer_sizes", {"by": "group"}),
        ("polymer_distribution", {"quantity": "gyration_radius"}),
        ("bond_correlation", {}),
        ("chain_contacts", {"around": "F", "distance": 6}),
        ("loops_tails_trains", {"distance": 6}),
        ("polymer_profile", {"quantity": "chain_radius", "by": "molecule"}),
    ],
)
def test_chunks_and_threads_change_no_bit(name, options):
    free = np.random.default_rng(4).uniform(-15, 15, (31, 9, 3))
    frames, function = trajectory_of(freely_rotating(0.5, 31, 5, 21), free), getattr(colmol, name)
    chunked = function(frames.chunk(frame=2, atom=17), threads=2, **options)
    xr.testing.assert_identical(chunked, function(frames, threads=1, **options))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("polymer_distribution", {"quantity": "ionization"}, "titrate"),
        ("polymer_distribution", {"quantity": "angle", "by": "molecule"}, "by='chain'"),
        ("polymer_profile", {}, "no assembly"),
        ("polymer_profile", {"by": "chain", "limits": (0, 16)}, "half the cell"),
        ("chain_contacts", {"around": "B", "distance": 16}, "half the cell"),
        ("loops_tails_trains", {"distance": 16}, "no room"),
    ],
)
def test_what_cannot_be_done_is_refused(name, options, message):
    with pytest.raises(InputError, match=message):
        getattr(colmol, name)(trajectory_of(along(0, [0, 1, 2])), **options)
