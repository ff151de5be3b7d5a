"""Wrong values for every field of every table, and for every argument of the simulation's API."""

import dataclasses
import inspect
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import rigid
import runs
import specimens

import colmol
from colmol import Bead, Cell, InputError, Model, Setup, SimulationError, edit, potentials, stages
from colmol.engine.base.table import Table
from colmol.runs.mc_run import MonteCarloRun
from colmol.runs.options import RunOptions

NUMBERS = (np.nan, np.inf, -1, 0, 1e-300, 1e-9, 2.5, 1e9, 1e25, 1e300, 2**31, 10**30)
STRANGERS = (None, "x", [], [1, 2], {"x": 1})


def wrong_arrays(values):
    """Return, by name, arrays that are nearly `values`."""
    wrong = (
        {"empty": values[:0], "shorter": values[1:], "nested": values[None]} if values.ndim else {}
    )
    if values.ndim:
        wrong |= {"longer": np.concatenate([values, values[:1]]), "first": values[:1]}
        wrong |= {"reversed": values[::-1], "narrow": values[..., :0]}
    wrong |= {"text": np.full(values.shape, "x"), "pair": np.zeros(2, values.dtype)}
    if values.dtype.kind == "U" or not values.size:
        return wrong
    wrong |= {"zeros": np.zeros_like(values), "half": values + 0.5, "complex": values + 1j}
    if values.dtype.kind == "f":
        wrong |= {f"times {x:g}": values * x for x in (-1, 1e-300, 1e-6, 1e6, 1e30)}
    entries = {"f": (np.nan, np.inf, 0, -1e9, 1e300), "b": ()}
    for entry in entries.get(values.dtype.kind, (-2, -1, 0, 9, 99, 2**31 - 1)):
        wrong[f"last {entry}"] = changed = values.copy()
        with np.errstate(over="ignore"):
            changed.flat[-1] = entry
    return wrong


def _wrong_fields(table):
    for item in dataclasses.fields(table):
        value = getattr(table, item.name)
        if isinstance(value, np.ndarray):
            wrong = wrong_arrays(value) | {"None": None}
        else:
            wrong = {repr(x): x for x in (*NUMBERS, *STRANGERS, True)}
        for label, x in wrong.items():
            yield f"{item.name}={label}", {item.name: x}
    for dimension in {x.dimensions[0] for x in table.layout().values()} - {2, 3}:
        names = [n for n, x in table.layout().items() if x.dimensions[0] == dimension]
        columns = {n: getattr(table, n) for n in names if getattr(table, n) is not None}
        for label, rows in {"none": slice(0), "one": slice(1), "twice": [0, 0]}.items():
            if all(map(len, columns.values())):
                yield f"{dimension}: {label}", {n: x[rows] for n, x in columns.items()}


def _tables(holder, rebuild):
    """Yield each table within, and a function that puts another in its place."""
    for item in dataclasses.fields(holder):
        value = getattr(holder, item.name)
        for k, table in enumerate(value if isinstance(value, tuple) else [value]):

            def put(new, name=item.name, value=value, k=k):
                new = (*value[:k], new, *value[k + 1 :]) if isinstance(value, tuple) else new
                return rebuild(dataclasses.replace(holder, **{name: new}))

            if isinstance(table, Table):
                yield table, put
                yield from _tables(table, put)


def exercise(setup):
    """Take a single point, and some steps of each method. What they return must be finite."""

    def single_point():
        found = colmol.energy(setup)
        return [found.total, *found.gradient.flat]

    def dynamics():
        simulation = runs.simulate(setup.system, setup.model, "mixed", dt=0.0002)
        simulation.advance(3, measure=True)
        return [*simulation.position.flat, *simulation.sample().values()]

    def sampling():
        settings = {"seed": 1, "steps": 2, "save_every": 1, "macrostep": 2, "ph": 5.0}
        method = MonteCarloRun.begin(setup, RunOptions.of().completed_by(settings))
        method.advance(2)
        return [*method.system.position.flat, *method.samples(all_of_them=True)["potential_energy"]]

    for method in (single_point, dynamics, sampling):
        with suppress(InputError, SimulationError):
            assert np.isfinite(method()).all(), f"{method.__name__} is not finite"


def table_calls(setups):
    """The first table of each class is spoilt, and each term that has a setup of its own."""
    calls, seen = {}, set()
    for name, setup in setups.items():
        for table, put in _tables(setup, lambda whole: whole):
            again = isinstance(table, colmol.System | Cell | colmol.terms.Ewald)
            again &= name in ("water", "amoeba", "bodies", "beads", "mesh")
            if type(table) not in seen or again or setup.model.parts == (table,):
                seen.add(type(table))
                for label, change in _wrong_fields(table):
                    calls[f"{name}: {type(table).__name__} {label}"] = partial(
                        lambda put, table, change: exercise(put(table.replace(**change))),
                        *(put, table, change),
                    )
    return calls, seen


def _in_folder(function):
    def call(source, **options):
        with tempfile.TemporaryDirectory() as folder:
            return function(source, Path(folder, "out.zarr"), **options)

    call.__signature__ = inspect.signature(function)
    return call


def _sound_calls():
    """Yield a function, arguments that work, and what to do with its result."""
    water = colmol.build({"tip3p": 8}, cell=Cell.orthorhombic(12), cutoff=4.0)
    lone = Setup(water.system.replace(cell=Cell()), Model(parts=water.model.parts[:2]))
    beads, bodies, run = specimens.beads(), specimens.bodies(), _in_folder(colmol.run)
    two = rigid.fluid(*(x[:2] for x in rigid.on_grid(2)), Cell(), None)
    brief, dimer = {"steps": 12, "seed": 1}, colmol.Dimer(two, seed=1)

    def filled(contents=None, kinds=specimens.BEADS, **options):
        options = {"cell": Cell.orthorhombic(40), "permittivity": 80} | options
        exercise(colmol.build_beads(kinds, contents or {"N": 3}, **options))

    def in_cell(cell):
        exercise(Setup(water.system.replace(cell=cell), water.model))

    def staged(stage):
        run(water, stages=[stage, stages.Hold(2)], seed=1)

    yield run, {"source": water, **brief}, None
    for varied, options in {
        "pressure tau_pressure compressibility temperature dt": {"ensemble": "npt"},
        "volume_move volume_every pressure": {"ensemble": "npt", "barostat": "monte-carlo"},
        "tau_pressure friction temperature pressure": {"ensemble": "npt", "barostat": "langevin"},
        "friction temperature dt": {"thermostat": "langevin"},
        "collision": {"thermostat": "andersen"},
        "tau_temperature temperature": {"thermostat": "nose-hoover"},
        "inner_steps inner_dt dt": {"integrator": "respa"},
        "inner_dt middle_dt dt friction": {"integrator": "respa1"},
        "short_cutoff short_vdw_cutoff": {"source": specimens.amoeba(), "integrator": "respa1"},
        "dt temperature bodies": {"source": bodies},
        "diffusion rotational_diffusion dt macrostep": {
            "source": bodies,
            "diffusion": 0.1,
            "rotational_diffusion": 0.1,
        },
        "moves ph macrostep umbrella widom coupling temperature": {"source": beads, "ph": 5},
        "pressure discard report_every": {"source": beads, "ph": 5, "ensemble": "npt"},
    }.items():
        yield run, {"source": water, **brief, **options}, varied.split()
    ladder = {"source": beads, "temperatures": [300, 400], "ph": 5, **brief}
    yield _in_folder(colmol.temper), ladder, None
    windows = {"source": water, "ligand": [0, 1, 2], "ele": [1, 0], "save_every": 2, **brief}
    yield _in_folder(colmol.run_windows), windows, None
    yield colmol.Setup, {"system": water.system, "model": water.model}, partial(run, **brief)
    yield colmol.build, {"contents": {"tip3p": 8}}, exercise
    yield lambda count: colmol.build({"argon": count}), {"count": 8}, exercise
    yield lambda count: filled({specimens.CHAIN: count}), {"count": 2}, None
    contents = {"beads": specimens.BEADS, "contents": {specimens.CHAIN: 1, "B": 2}}
    yield (
        colmol.build_beads,
        contents | {"cell": Cell.orthorhombic(30), "permittivity": 80},
        exercise,
    )
    yield Bead, {}, lambda bead: filled(kinds={"N": bead})
    chain = specimens.CHAIN
    for kind, options in {
        colmol.Chain: {"sequence": "NN", "bond": (1.0, 3.0)},
        lambda k, length: colmol.Chain("NN", bond=(k, length)): {"k": 1.0, "length": 3.0},
        colmol.Network: {"strand": chain, "node": "N", "radius": 0},
        partial(colmol.Network, chain, "N"): {"cells": 1},
        colmol.Branched: {"stem": "N", "branch": chain, "at": [0]},
    }.items():
        yield kind, options, lambda species: filled({species: 1})
    for function, options in {
        potentials.lennard_jones: {"epsilon": 0.1, "sigma": 2.0},
        potentials.power_series: {"coefficients": {12: 1e3}},
        potentials.square_well: {"depth": 0.1, "reach": 4.0},
        potentials.ramp: {"depth": 0.1, "contact": 2.0, "reach": 4.0},
        potentials.asakura_oosawa: {"radius": 1, "depletant_radius": 1, "osmotic_pressure": 0.01},
    }.items():
        yield function, options, lambda u: filled(potentials={("N", "N"): u}, cutoff=8.0)
    box = {"a": 12, "b": 12, "c": 12}
    yield Cell.triclinic, box | {"alpha": 80, "beta": 80, "gamma": 80}, in_cell
    yield Cell.from_vectors, {"vectors": 12 * np.eye(3)}, in_cell
    yield Cell.octahedron, {"edge": 20}, in_cell
    yield Cell.dodecahedron, {"edge": 20}, in_cell
    yield Cell.slab, box, lambda cell: filled(cell=cell, screening_length=5.0)
    yield Cell.sphere, {"radius": 12}, lambda cell: filled(cell=cell)
    yield stages.Assign, {}, staged
    yield stages.Scale, {"factor": 1.1}, staged
    for stage in (stages.Heat, stages.Equilibrate):
        yield stage, {"steps": 4, "every": 2}, staged
    for stage in (stages.Anneal, stages.Hold):
        yield stage, {"steps": 4}, staged
    for function, options in {
        edit.replicate: {"counts": 2},
        edit.delete: {"select": [0, 1, 2]},
        edit.translate: {"shift": np.ones(3)},
        edit.centre: {},
        edit.solvate: {"source": edit.delete(water, range(3, 24)), "padding": 3.0},
        edit.add_ions: {"ions": {"Na+": 1}, "neutralize": False},
        colmol.decouple: {"ligand": np.arange(3)},
    }.items():
        yield function, {"source": water, **options}, exercise
    yield partial(edit.merge, water, edit.translate(water, [3, 3, 3])), {}, exercise
    for method in ("lbfgs", "abnr", "truncated-newton"):
        yield colmol.minimize, {"source": lone, "method": method, "max_iterations": 3}, None
    for function in (colmol.energy, colmol.hessian, colmol.normal_modes):
        yield function, {"source": lone}, None
    for function in (colmol.moments, colmol.polarizability):
        yield function, {"source": specimens.amoeba()}, None
    yield colmol.potential, {"source": water, "points": np.ones((2, 3))}, None
    yield colmol.Dimer, {"source": two}, lambda made: made.curve(1)
    shell = {"r": np.array([4.0, 5.0])}
    yield dimer.curve, {"steps": 2, "shift": np.ones(3), "turn": np.ones(3)}, None
    yield dimer.map, {"x": np.array([4.0]), "y": 0, "z": 0}, None
    yield dimer.minimum, {"starts": 1}, None
    yield dimer.sample, {"count": 2, **shell, "polar": np.array([0, 90]), "power": 1}, None
    for method in (dimer.second_virial, dimer.average):
        yield method, {"temperature": 300, **shell, "samples": 9, "azimuth": np.array([0, 9])}, None


# Many of these, or their default, only take long.
_PATIENCE = ("ele", "steps", "samples", "attempts")
_NO_VALUES = ("store", "folder", "progress", "overwrite", "options", "shell", "sources")


def argument_calls():
    calls = {}
    for number, (function, sound, then) in enumerate(_sound_calls()):
        named = dict.fromkeys([*inspect.signature(function).parameters, *sound])
        names, then = (then, None) if isinstance(then, list) else (named, then)
        title = f"{number} {getattr(function, '__name__', '')}"

        def call(change, function=function, sound=sound, then=then):
            result = function(**sound | change)
            return then and then(result)

        calls[title] = partial(call, {})
        for name in (name for name in names if name not in _NO_VALUES):
            wrong = {repr(x): x for x in (*NUMBERS, *STRANGERS)}
            if name in _PATIENCE:
                del wrong["None"], wrong[repr(2**31)]
            if isinstance(sound.get(name), np.ndarray):
                wrong |= wrong_arrays(sound[name])
            calls |= {f"{title} {name}={n}": partial(call, {name: x}) for n, x in wrong.items()}
    return calls
