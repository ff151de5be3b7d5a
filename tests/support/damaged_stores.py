"""Stores of every kind of run, each with one thing wrong, and all that reads them."""

import copy
import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

import mistakes
import numpy as np
import specimens

import colmol
from colmol import stages
from colmol.io.store.nodes import Nodes
from colmol.io.store.schema import Variable
from colmol.io.store.snapshot import Snapshot

import samples

_VALUES = (None, "x", [], [1], {"x": 1}, -1, 0, 0.5, 1e300, 10**30, float("nan"))


def _runs():
    protocol = [stages.Heat(2, every=2), stages.Hold(2)]
    waves = colmol.terms.WaveSum(alpha=0.5, highest=3)
    bath = {"ensemble": "npt", "thermostat": "nose-hoover", "barostat": "monte-carlo"}
    return {
        "md": (samples.water(2, four_site=True, cutoff=3.0), {"stages": protocol, **bath}),
        "amoeba": (specimens.amoeba(), {"dt": 0.0001}),
        "mc": (specimens.specimens()["beads"], {"ph": 5.0, "macrostep": 2}),
        "bd": (specimens.diffusing(), {"method": "bd", "macrostep": 2}),
        "bodies": (specimens.bodies(polarizable=True, ewald=waves), {"integrator": "gear"}),
        "sampled bodies": (specimens.bodies(ewald=waves), {"method": "mc"}),
    }


def _nodes(root):
    return root["consolidated_metadata"]["metadata"]


def _rewrite(name, values, folder, root):
    """This damage has sound checksums."""
    nodes, old = Nodes(), _nodes(root)[name]
    dimensions = (*old["dimension_names"], "more", "most")[: values.ndim]
    nodes.add_array(name, Variable(dimensions, values, old["attributes"]))
    nodes.write(folder)
    _nodes(root)[name] = nodes.metadata[name]


def _set(keys, value, folder, root):
    for key in keys[:-1]:
        root = root[key]
    root.pop(keys[-1]) if value is ... else root.__setitem__(keys[-1], value)


def _resize(name, axis, length, chunks_too, folder, root):
    node = _nodes(root)[name]
    node["shape"][axis] = length
    if chunks_too:
        node["chunk_grid"]["configuration"]["chunk_shape"][axis] = length


def _lengthen(length, folder, root):
    for node in _nodes(root).values():
        if node.get("dimension_names", [])[:1] in (["frame"], ["sample"]):
            node["shape"][0] = length


def _replace_chunk(file, content, folder, root):
    (folder / file).unlink() if content is None else (folder / file).write_bytes(content)


def _entries(value, keys, depth):
    yield keys
    if depth and isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value))[:1]:
            yield from _entries(value[key], (*keys, key), depth - 1)


def _damages(store):
    root, snapshot = json.loads((store / "zarr.json").read_text()), Snapshot(store)
    entries = list(_entries(root["attributes"], ("attributes",), 4))
    for name, node in _nodes(root).items():
        keys = ("consolidated_metadata", "metadata", name)
        whole = node["node_type"] == "group" or name in ("position", "mass", "checkpoint/1/step")
        entries += _entries(node, keys, 3) if whole else []
        yield f"{name} lost", partial(_set, keys, ...)
        if node["node_type"] == "group":
            continue
        for label, values in mistakes.wrong_arrays(np.array(snapshot.read(name))).items():
            yield f"{name} rewritten {label}", partial(_rewrite, name, np.asarray(values))
        for axis, length in np.ndindex(len(node["shape"]), 3):
            for chunks_too in (False, True):
                change = partial(_resize, name, axis, (-1, 10**9, 10**15)[length], chunks_too)
                yield f"{name} resized {axis} {length} {chunks_too}", change
        for file in (store / name).glob("c*"):
            content, other = file.read_bytes(), (store / "mass/c.0").read_bytes()
            # The header of zstd, which claims a terabyte.
            boast = content[:4] + b"\xe4" + (10**12).to_bytes(8, "little") + content[7:]
            chunks = {
                "gone": None,
                "cut": content[:-5],
                "void": b"",
                "other": other,
                "boast": boast,
            }
            for label, new in chunks.items():
                yield f"{name} chunk {label}", partial(_replace_chunk, file.relative_to(store), new)
    for keys in entries:
        for value in (*_VALUES, ...):
            yield f"{'.'.join(map(str, keys[-4:]))} set {value}", partial(_set, keys, value)
    for length in (10**9, 10**15):
        yield f"all series resized {length}", partial(_lengthen, length)


def _read(store, root, damage):
    with tempfile.TemporaryDirectory() as scratch:
        folder, root = Path(shutil.copytree(store, Path(scratch, "hurt.zarr"))), copy.deepcopy(root)
        damage(folder, root)
        (folder / "zarr.json").write_text(json.dumps(root))

        def go_on():
            run = colmol.resume(folder, steps=6)
            assert np.isfinite(run.trajectory.position[-1]).all(), "the frames are not finite"

        refusal = None
        for read in (
            lambda: colmol.load(folder),
            lambda: colmol.info(folder),
            lambda: colmol.open_trajectory(folder).isel(frame=slice(9)).compute(),
            lambda: colmol.open_thermo(folder),
            go_on,
        ):
            try:
                read()
            except (colmol.InputError, colmol.SimulationError) as error:
                refusal = refusal or error
                of_a_frame = str(error).startswith("Cell:")
                named = folder.name in str(error) or of_a_frame
                named |= isinstance(error, colmol.SimulationError)
                assert named, f"the store is not named: {error}"
        if refusal:
            raise refusal


def store_calls(folder):
    calls = {}
    for kind, (setup, options) in _runs().items():
        store = colmol.run(setup, folder / f"{kind}.zarr", steps=4, save_every=2, seed=1, **options)
        root = json.loads((store.path / "zarr.json").read_text())
        for label, damage in [("sound", lambda *_: None), *_damages(store.path)]:
            calls[f"{kind}: {label}"] = partial(_read, store.path, root, damage)
    return calls
