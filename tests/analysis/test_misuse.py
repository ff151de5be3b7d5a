"""What users get wrong by accident is refused in one line, or else gives the right answer.

A seeded sample of the cases runs by default. COLMOL_MISUSES=0 runs them all.
"""

import inspect
import os
import random
import re
import typing
import warnings
from functools import cache, partial

import numpy as np
import pytest
import xarray as xr
from micelles import CONTACT, Micelles

import colmol
from colmol import InputError, InputWarning
from colmol.engine.base.docstrings import sections_of
from colmol.io.store.schema import TOPOLOGY

SAMPLED = int(os.environ.get("COLMOL_MISUSES", 2))
NAN, INF = float("nan"), float("inf")
REALS = (NAN, INF, -INF, -1.0, 0.0, 1e-300, 1e-12, 1e9, 1e300)
WHOLES = (NAN, INF, 2.5, -1, 0, 1, 2_000_000_000, -(2**31), 2**63, 10**30)
RANGES = ((0, NAN), (0, INF), (1, 1), (2, 1), (0, 1e-300), (0, 1e9), (-1e300, 1e300), (1,), 3.0)
FOUND = object()  # stands for the aggregates of the micelles

# Each function, perhaps in several forms, with its system, and arguments that work.
CALLS = {
    "rdf": ("water", {"pairs": "O:H", "bin_width": 0.5}),
    "bond_lengths": ("micelles", {}),
    "angles": ("micelles", {"molecule_types": "Long"}),
    "dihedrals": ("micelles", {"molecule_types": "Long"}),
    "superpose": ("water", {}),
    "subset": ("water", {"select": "molecule 1 to 5"}),
    "join": ("micelles", {"aggregates": FOUND}),
    "aggregates": ("micelles", {"distance": CONTACT, "types": "B", "monomers": True}),
    "track_aggregates": ("found", {}),
    "size_distribution": ("found", {}),
    "composition_distribution": ("found", {}),
    "gyration": ("micelles", {"mass_weighted": True}),
    "density_profile": ("micelles", {"aggregates": FOUND, "bin_width": 1.0}),
    "potential_profile": ("micelles", {"aggregates": FOUND, "bin_width": 1.0, "images": 1}),
    "pair_distribution": ("water", {"bins": 10, "exclude_same": "molecule"}),
    "sphere_distribution": ("water", {"groups": "O", "bins": 10}),
    "triplet_correlation": (
        "water",
        {"first": "O", "second": "O", "third": "O", "pair_limits": (2, 3.5), "bins": 4},
    ),
    "pair_angles": ("water", {"bins": 4, "angle_bins": 4}),
    "nearest_neighbours": ("water", {"bins": 10}),
    "neighbour_counts": ("water", {"radii": [3.0]}),
    "hydrogen_bonds": ("water", {"donors": "O", "hydrogens": "H"}),
    "cluster_sizes": ("water", {"distance": 2.8, "by": "molecule"}),
    "complexation": ("salt", {"distance": 8.0, "segments": True}),
    "structure_factor": ("water", {"limits": (0, 2), "bins": 4}),
    "structure_factor axes": ("water", {"waves": "axes", "bins": 2}),
    "structure_factor debye": ("ions", {"waves": "debye", "bins": 4, "shells": "A:2:1"}),
    "pair_distribution plane": ("water", {"space": "xy_halves", "body_cutoff": 4.0, "bins": 4}),
    "spatial_profile rings": (
        "water",
        {"along": "rho", "quantity": "orientation", "by": "molecule"},
    ),
    "orientation_distribution dipole": ("water", {"quantity": "dipole"}),
    "orientation_distribution harmonics": ("water", {"quantity": "harmonics"}),
    "widom charging": ("ions", {"particles": "Na", "insertions": 5, "charging": True}),
    "spatial_profile": ("water", {"quantity": "charge", "bins": 5}),
    "orientation_distribution": ("water", {"quantity": "polar", "bins": 5}),
    "surface_area": ("water", {"select": "molecule 0 to 3", "probe": 0.5}),
    "kirkwood_factor": ("water", {"bins": 5}),
    "orientation_polarization": ("water", {"radii": [4.0], "bins": 5}),
    "dielectric_constant": ("water", {"temperature": 298.0}),
    "dipole_distribution": ("water", {"bins": 5}),
    "multipole_distribution": ("water", {"radii": [4.0], "bins": 5}),
    "moment_conditions": ("salt", {"bjerrum_length": 7.0, "bins": 5}),
    "polymer_sizes": ("salt", {}),
    "polymer_distribution": ("salt", {"quantity": "end_to_end", "bins": 5}),
    "polymer_profile": ("salt", {"by": "chain", "bins": 5}),
    "bond_correlation": ("salt", {}),
    "chain_contacts": ("salt", {"around": "Na", "distance": 8.0}),
    "loops_tails_trains": ("salt", {"distance": 8.0}),
    "energies": ("salt", {"split": "groups"}),
    "energy_distribution": ("salt", {"bins": 5}),
    "mean_force": ("ions", {"between": "index 0 1"}),
    "widom": ("salt", {"particles": ["Na"], "insertions": 5}),
    "training_set": ("water", {}),
    "msd": ("water", {}),
    "rmsd": ("water", {"fluctuations": True}),
    "time_correlation": ("water", {"quantity": "angular_velocity"}),
    "thermo_correlation": ("water", {}),
    "spectrum": ("water", {}),
}


def make_systems(folder):
    beads = {"A": colmol.Bead(radius=2, charge=-1), "Na": colmol.Bead(radius=2, charge=1)}
    solvent = {"cell": colmol.Cell.orthorhombic(40), "permittivity": 78, "screening_length": 1}
    common = {"steps": 4, "save_every": 1, "report_every": 1, "seed": 1, "threads": 1}
    for name, anion in (("salt", colmol.Chain("A" * 5, bond=(0.3, 5.0))), ("ions", "A")):
        setup = colmol.build_beads(beads, {anion: 3, "Na": 3 if anion == "A" else 15}, **solvent)
        colmol.run(setup, folder / f"{name}.zarr", temperature=298, **common)
    water = colmol.build({"tip3p": 27}, cutoff=4.0)
    colmol.run(water, folder / "water.zarr", dt=0.001, save_velocity=True, **common)
    runs = {path.stem: colmol.open_trajectory(path).compute() for path in folder.glob("*.zarr")}
    micelles = Micelles(n_frames=3)
    return runs | {"micelles": micelles.trajectory, "found": micelles.found()}


@pytest.fixture(scope="module")
def systems(tmp_path_factory):
    return make_systems(tmp_path_factory.mktemp("misuse"))


def changed(name, index, value):
    def change(frames):
        values = frames[name].values.copy()
        values[index] = value
        return frames.assign({name: frames[name].copy(data=values)})

    return change


def cast(name, dtype):
    return lambda frames: frames.assign({name: frames[name].astype(dtype)})


def scaled(name, factor):
    return lambda frames: frames.assign({name: frames[name].copy(data=frames[name] * factor)})


def shuffled(frames):
    return frames.isel(atom=np.random.default_rng(0).permutation(frames.sizes["atom"]))


# These leave the result as it is.
HARMLESS = {
    "transposed": lambda x: x.transpose(*reversed(list(x.dims))),
    "chunked": lambda x: x.chunk(
        {d: n for d, n in {"frame": 2, "atom": 17}.items() if d in x.dims}
    ),
    "text as objects": cast("name", object),
    "bonds of 64 bits": cast("bond", np.int64),
    "unsigned bonds": cast("bond", np.uint32),
    "real molecule numbers": cast("molecule", float),
    "big-endian cells": cast("cell", ">f8"),
}
# These are refused by each analysis that reads what they spoil.
HARMFUL = {
    "no frame": lambda x: x.isel(frame=slice(0)),
    "no atom": lambda x: x.isel(atom=slice(0)),
    "two axes": lambda x: x.isel(xyz=slice(2)),
    "a further dimension": lambda x: x.expand_dims(run=2),
    "a DataArray": lambda x: x.position,
    "NaN positions": changed("position", -1, NAN),
    "infinite positions": changed("position", (-1, ..., 2), INF),
    "huge positions": changed("position", (-1, ..., 1), 1e30),
    "NaN velocities": changed("velocity", -1, NAN),
    "a NaN cell": changed("cell", (-1, 0, 0), NAN),
    "a NaN cell at first": changed("cell", (0, 0, 0), NAN),
    "a flat cell": changed("cell", (-1, 2), 0),
    "a flat cell at first": changed("cell", (0, 2), 0),
    "a folded cell": changed("cell", (-1, slice(2)), 7.0),
    "a cell beyond reason": scaled("cell", 1e150),
    "a NaN mass": changed("mass", ..., NAN),
    "a negative mass": changed("mass", ..., -1.0),
    "a NaN charge": changed("charge", ..., NAN),
    "a negative bond": changed("bond", 0, -5),
    "masked by where": lambda x: x.where(x.name != x.name.values[-1]),
    "all present": lambda x: x.assign(present=x.position.isel(xyz=0, drop=True) < INF),
    "presence as numbers": lambda x: x.assign(present=x.position.isel(xyz=0, drop=True) * 0 + 1),
    "a needle of a cell": changed("cell", (-1, 1, 0), 1e6),
    "a label too high": changed("aggregate", (-1, 0), 10**6),
    "real labels": cast("aggregate", float),
    **{
        f"no {name}": partial(xr.Dataset.drop_vars, names=name)
        for name in ("position", "cell", "aggregate")
    },
}
# These may give another result, or be refused.
UNUSUAL = {
    "one frame": lambda x: x.isel(frame=[0]),
    "a frame without its dimension": lambda x: x.isel(frame=1),
    "frames backwards": lambda x: x.isel(frame=slice(None, None, -1)),
    "a frame twice": lambda x: x.isel(frame=[0, 0, 1]),
    "one atom": lambda x: x.isel(atom=[0]),
    "an atom without its dimension": lambda x: x.isel(atom=0),
    "every second atom": lambda x: x.isel(atom=slice(None, None, 2)),
    "shuffled atoms": shuffled,
    "some molecules": lambda x: x.isel(molecule=[5, 2]),
    "single precision": cast("position", np.float32),
    "half precision": cast("position", np.float16),
    "whole positions": cast("position", np.int64),
    "whole cells": cast("cell", np.int64),
    "one point": changed("position", ..., 0),
    "one cell for all": lambda x: x.assign(cell=x.cell.isel(frame=0, drop=True)),
    "no periodicity": changed("cell", ..., 0),
    "no periodicity at last": changed("cell", -1, 0),
    "a huge cell": scaled("cell", 1e9),
    "a tiny cell": scaled("cell", 1e-6),
    "a tiny cell at last": changed("cell", -1, 0.02 * np.eye(3)),
    "a mirrored cell": scaled("cell", -1),
    "no mass at all": changed("mass", ..., 0),
    "negative molecules": scaled("molecule", -1),
    "none present": lambda x: x.assign(present=x.position.isel(xyz=0, drop=True) > INF),
    "no attributes": lambda x: x.drop_attrs(),
    **{
        f"no {name}": partial(xr.Dataset.drop_vars, names=name)
        for name in (*TOPOLOGY, "step", "time", "image")
    },
}


def wrong_arguments(name):
    """Yield each numeric argument with absurd values, and odd selections."""
    function = getattr(colmol, name.split()[0])
    hints = typing.get_type_hints(function)
    for argument in list(inspect.signature(function).parameters)[1:]:
        hint = str(hints[argument]).replace("collections.abc.", "")
        if "tuple[float, float]" in hint:
            values = RANGES
        elif "Sequence[float]" in hint:
            values = ([], 2.0, *([x] for x in REALS))
        elif "Mapping[str, float]" in hint:
            values = [{"all": x} for x in REALS]
        elif argument == "atoms":
            values = ([], 0, [()], *([(x,) * n] for x in (0, 0.5, 10**30) for n in (2, 3, 4)))
        elif "float" in hint:
            values = REALS
        elif "str" in hint and "Dataset" not in hint and argument != "centre":
            values = ("", "not all", "index 0", *[[], 3][: 2 * ("Sequence" in hint)])
        else:
            values = WHOLES if "int" in hint and argument != "options" else ()
        yield from ({argument: value} for value in values)
    if "options" in hints:
        yield from ({"select": words} for words in ("", "not all", "index 0"))
    if name in ("rdf", "gyration", "size_distribution", "thermo_correlation"):
        chooses = ("min_size", "max_size", "sizes") * (CALLS[name][0] != "water")
        yield from (
            {x: y} for x in ("start", "stop", "stride", "threads", *chooses) for y in WHOLES
        )


def cases_of(name, systems):
    """Return, by label, the trajectory, the further arguments, and what may come of them."""
    frames, cases = systems[CALLS[name][0]], {}
    for wrong in wrong_arguments(name):
        cases[repr(wrong)] = (frames, wrong, "same or refused" if "nan" in repr(wrong) else "any")
    for changes, outcome in ((HARMLESS, "same"), (HARMFUL, "same or refused"), (UNUSUAL, "any")):
        for label, change in changes.items():
            cases[label] = (partial(change, frames), {}, outcome)
    return cases


def call(name, systems, frames, **wrong):
    given = {x: systems["found"] if y is FOUND else y for x, y in CALLS[name][1].items()}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", InputWarning)
        return getattr(colmol, name.split()[0])(frames, **given | wrong).compute()


def attempt(name, systems, expected, frames, wrong, outcome):
    """Return the result or the refusal, or None if the system has nothing to spoil that way."""
    try:
        frames = frames if isinstance(frames, xr.Dataset) else frames()
    except (AttributeError, LookupError, ValueError):
        return None
    try:
        result = call(name, systems, frames, **wrong)
    except InputError as error:
        assert outcome != "same", error
        assert "\n" not in str(error)
        return error
    if outcome.startswith("same") and "position" not in result:
        xr.testing.assert_allclose(result, expected(), rtol=1e-9)
    return result


@pytest.mark.parametrize("name", CALLS)
def test_each_analysis(name, systems):
    expected = cache(partial(call, name, systems, systems[CALLS[name][0]]))
    cases = cases_of(name, systems)
    labels = random.Random(name).sample(list(cases), SAMPLED or len(cases))
    for label in labels:
        print(label)
        attempt(name, systems, expected, *cases[label])


@pytest.mark.parametrize(
    "name",
    [
        "complexation",
        "moment_conditions",
        "multipole_distribution",
        "polymer_profile",
        "chain_contacts",
        "energy_distribution",
        "mean_force",
        "widom charging",
        "surface_area",
    ],
)
def test_a_frame_with_too_many_pairs_is_taken_in_pieces(name, systems, monkeypatch):
    frames = systems[CALLS[name][0]].isel(frame=[0, 1])
    expected = call(name, systems, frames)
    monkeypatch.setattr("colmol.analysis.particles.neighbour_pairs._PAIRS_OF_FRAME", 4)
    monkeypatch.setattr("colmol.analysis.particles.neighbour_pairs._PAIRS_FOR_POINT", 0)
    xr.testing.assert_allclose(call(name, systems, frames), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "atoms",
    [np.arange(1, 81), np.roll(np.arange(81), 1), np.arange(81)[::-1]],
    ids=["fewer", "shifted", "reversed"],
)
def test_atoms_that_xarray_chose_do_not_get_the_old_bonds_or_model(systems, atoms, tmp_path):
    frames = systems["water"].isel(atom=atoms)
    save = partial(colmol.save, path=tmp_path / "water.arc")
    for use in (colmol.bond_lengths, colmol.gyration, colmol.msd, colmol.join, save):
        with pytest.raises(InputError, match="choose atoms with `subset`"):
            use(frames)
    with pytest.raises(InputError, match=r"`subset`|with all of its atoms"):
        colmol.energies(frames)
    assert colmol.rdf(frames, "O:O", stop=1)["count"].sum() > 0


@pytest.mark.parametrize(
    "name", ["energies", "training_set", "mean_force", "widom charging", "spectrum", "superpose"]
)
def test_chunks_change_no_bit(name, systems):
    frames = systems[CALLS[name][0]]
    xr.testing.assert_equal(call(name, systems, frames.chunk(frame=2)), call(name, systems, frames))


def test_bonds_are_judged_without_their_store_too(systems):
    water = systems["water"].drop_encoding()
    with pytest.raises(InputError, match="bonds join different molecules"):
        colmol.bond_lengths(water.isel(atom=np.roll(np.arange(81), 1)))
    micelles = systems["micelles"]
    with pytest.raises(InputError, match="bonds join different molecules"):
        colmol.gyration(shuffled(micelles))
    with pytest.warns(InputWarning, match="bonds join different molecules"):
        colmol.gyration(micelles.isel(atom=np.roll(np.arange(micelles.sizes["atom"]), 1)))
    cross_link = np.vstack([water.bond, [0, 3]])
    linked = water.drop_dims("bond").assign(bond=(("bond", "end"), cross_link))
    xr.testing.assert_equal(colmol.bond_lengths(linked), colmol.bond_lengths(water))


@pytest.mark.parametrize(
    ("name", "change", "wrong", "message"),
    [
        ("gyration", HARMFUL["a NaN cell"], {}, "frame 2: a vector of the cell is not finite"),
        ("bond_lengths", HARMFUL["a flat cell"], {}, "enclose no volume"),
        ("bond_lengths", HARMFUL["a needle of a cell"], {}, "100 times as long"),
        ("pair_distribution", HARMFUL["huge positions"], {}, "beyond 1e"),
        ("gyration", HARMFUL["a negative mass"], {}, "negative"),
        ("rdf", UNUSUAL["a tiny cell at last"], {}, "has shrunk"),
        ("cluster_sizes", UNUSUAL["a tiny cell at last"], {}, "has shrunk"),
        ("widom", UNUSUAL["a tiny cell at last"], {}, "has shrunk"),
        ("dielectric_constant", UNUSUAL["one frame"], {}, "no fluctuations"),
        ("rdf", None, {"threads": NAN}, "threads=nan"),
        ("widom", None, {"particles": "not all"}, "need a particle"),
        ("mean_force", None, {"select": "index 0 1"}, "takes no `select`"),
        ("energy_distribution", None, {"quantity": "total", "select": "index 0"}, "takes no"),
        ("kirkwood_factor", None, {"bins": 10**6}, "GB of memory"),
    ],
)
def test_what_would_hang_or_give_nonsense(systems, monkeypatch, name, change, wrong, message):
    monkeypatch.setattr("colmol.engine.base.memory_budget.available_memory", lambda: 1e8)
    frames = systems[CALLS[name][0]]
    with pytest.raises(InputError, match=message):
        call(name, systems, change(frames) if change else frames, **wrong)


TRAJECTORIES = {"join", "subset", "superpose", "training_set"}


@pytest.mark.parametrize("call", sorted(CALLS.keys() - TRAJECTORIES))
def test_the_docstring_names_each_variable_of_a_sound_result(systems, call):
    function, (system, given) = getattr(colmol, call.split()[0]), CALLS[call]
    arguments = {name: systems["found"] if x is FOUND else x for name, x in given.items()}
    result = function(systems[system], **arguments)
    named = set(re.findall(r"`(\w+)", sections_of(function)["Returns"]))
    derived = r"(_(error|sample_error|by_frame|by_size|rms|rate|x|y|z|xy))+$"
    assert [x for x in result.data_vars if not {x, re.sub(derived, "", x)} & named] == []
