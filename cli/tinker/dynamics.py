"""`dynamic` and `anneal`."""

import dataclasses
import math
import secrets
import warnings
import zlib
from contextlib import closing
from typing import Any

import numpy as np
from click import echo

import colmol
from colmol import stages
from colmol.cli.tinker.advice import naming_key_lines
from colmol.cli.tinker.call import Call
from colmol.cli.tinker.input_file import File
from colmol.cli.tinker.saving import Saver
from colmol.engine.base.validation import require_number
from colmol.engine.dynamics.rigid_bodies import body_numbers
from colmol.engine.errors import InputError, InputWarning
from colmol.runs.md_run import DynamicsRun
from colmol.runs.method import Series
from colmol.runs.options import RunOptions
from colmol.runs.signals import deferred_signals, interruption

_ENSEMBLES = {1: "nve", 2: "nvt", 3: "nph", 4: "npt"}
_SCHEDULES = {"L": "linear", "S": "sigmoidal", "E": "exponential"}
_SAMPLE_EVERY = 10
_ACCEPTANCE_EVERY = 1000
_AVERAGES = {
    "total_energy": ("Total Energy", "Kcal/mole", 4),
    "potential_energy": ("Potential Energy", "Kcal/mole", 4),
    "kinetic_energy": ("Kinetic Energy", "Kcal/mole", 4),
    "temperature": ("Temperature", "Kelvin", 2),
    "pressure": ("Pressure", "Atmosphere", 2),
    "density": ("Density", "Grams/cc", 4),
}


def dynamic(call: Call) -> None:
    file, steps = call.file(), call.integer("the number of steps")
    options = {"steps": steps, **_times(call)}
    if (mode := call.integer("the ensemble: 1 NVE, 2 NVT, 3 NPH or 4 NPT", 1)) not in _ENSEMBLES:
        raise InputError(f"dynamic {mode}: no such ensemble; there are 1, 2, 3 and 4")
    setup = _restarted(file)
    if mode != 4 and (method := _isobaric_method(setup)):
        cause = f"as in Tinker, '{method}' runs in mode 4 (NPT), and not in mode {mode}"
        warnings.warn(cause, InputWarning, 2)
        # After mode 3 comes a pressure, which is no temperature.
        options["temperature"], mode = 298.0, mode if mode == 3 else 4
        options["ensemble"] = "npt"
    # Without a bath or a .dyn file, the atoms start at rest.
    if mode in (2, 4):
        options["temperature"] = call.real("the temperature in K", 298)
    if mode in (3, 4):
        options["pressure"] = call.real("the pressure in atm", 1)
    call.finish()
    if setup.settings.get("barostat") == "bussi" and mode in (3, 4):
        options["barostat"] = "bussi"  # else NPH and GHMC would take it for the mere default
    _run(call, file, setup, {"ensemble": _ENSEMBLES[mode], "temperature": 0.0} | options)


def _isobaric_method(setup: colmol.Setup) -> str | None:
    """Return the key file's method, if Tinker runs it only in NPT."""
    integrator, *baths = (setup.settings.get(x) for x in ("integrator", "thermostat", "barostat"))
    method = "nose-hoover" if baths == ["nose-hoover"] * 2 else str(integrator)
    return method if method in ("nose-hoover", "ghmc") and setup.system.cell.periodic else None


def anneal(call: Call) -> None:
    file = call.file()
    hot, cold = call.real("the first temperature in K", 1000), call.real("the last", 0)
    held, cooled = call.integer("the steps at the first", 0), call.integer("those of cooling", 2000)
    schedule = _SCHEDULES[call.letter("the schedule", "LSE")]
    options = {"temperature": hot, "ensemble": "nvt", **_times(call)}
    power = call.real("the power of ten that multiplies the masses", 0)
    call.finish()
    if not abs(power) <= 6:
        raise InputError(
            f"anneal: the power of ten for the masses must be within ±6, not {power:g}"
        )
    options["stages"] = [stages.Hold(held)] if held else []
    options["stages"] += [stages.Anneal(cooled, hot, cold, schedule)]
    setup = _restarted(file)
    topology = setup.system.topology
    system = setup.system.replace(topology=topology.replace(mass=topology.mass * 10**power))
    defaults = {"thermostat": "berendsen", "tau_temperature": 10 * options["dt"]}
    settings = defaults | dict(setup.settings)
    _run(call, file, dataclasses.replace(setup, system=system, settings=settings), options)


def _times(call: Call) -> dict[str, Any]:
    dt, interval = (
        call.real("the time step in fs", 1) / 1000,
        call.real("the ps between saves", 0.1),
    )
    require_number("the time step", dt, above=0)
    require_number("the time between saves", interval, above=0)
    return {"dt": dt, "save_every": max(1, round(interval / dt))}


def _restarted(file: File) -> colmol.Setup:
    dyn = file.in_use("dyn")
    try:
        setup = file.load(dyn=dyn if dyn.exists() else None)
    except InputError as cause:
        if not str(cause).startswith(f"{dyn}:"):
            raise
        raise InputError(f"{cause}; rename this file to start afresh from {file.path}") from None
    if setup.dynamics_refusals:
        raise InputError(setup.dynamics_refusals[0])
    return setup


def _run(call: Call, file: File, setup: colmol.Setup, options: dict[str, Any]) -> None:
    printed, dyn = max(file.keywords.count("printout", 100), 1), file.in_use("dyn")
    integrator = "verlet" if setup.settings.get("thermostat") == "andersen" else "beeman"
    setup = dataclasses.replace(setup, settings={"integrator": integrator, **setup.settings})
    options["report_every"] = every = math.gcd(_SAMPLE_EVERY, printed, options["save_every"])
    # A restart with the key file's seed must not repeat the noise of the run before.
    seed = int(setup.settings.get("seed") or secrets.randbits(31))
    seed += zlib.crc32(dyn.read_bytes()) << 31 if dyn.exists() else 0
    options |= {"seed": seed} | ({"threads": call.threads} if call.threads is not None else {})
    with naming_key_lines(file.keywords):
        run = DynamicsRun.begin(setup, RunOptions.of(**options).completed_by(setup.settings))
    _refuse_split_bodies(file, run.setup)
    if run.schedule.save_every > run.schedule.steps:
        warnings.warn("the run ends before its first save, so it writes no file", InputWarning, 2)
    run.measure()
    samples: list[Series] = []
    accepted = 0
    with deferred_signals() as stop, closing(Saver(file, run)) as saver:
        while run.step < run.schedule.steps and not stop:
            run.advance(min(every, run.schedule.steps - run.step))
            samples += filter(None, [run.samples(all_of_them=True)])
            if run.step % run.schedule.save_every == 0:
                saver.save(samples[-1])
                if file.beside("end").exists():
                    file.beside("end").unlink()
                    echo("\n MDSAVE  --  Dynamics Calculation Ending due to User Request")
                    return
            if run.step % _ACCEPTANCE_EVERY == 0 and (trials := run.trials.get("step")):
                ratio, accepted = (trials[1] - accepted) / _ACCEPTANCE_EVERY, trials[1]
                echo(
                    f"\n GHMC Acceptance Ratio{ratio:14.3f} for the Last {_ACCEPTANCE_EVERY} Steps"
                )
            if run.step % printed == 0:
                _show_averages(run, samples, printed)
                samples.clear()
    if stop:
        message = f"stopped at step {run.step}; the same command goes on from the last save"
        raise interruption(stop[0], message)


def _refuse_split_bodies(file: File, setup: colmol.Setup) -> None:
    """The files hold each molecule at its image in the cell, and a restart takes those shapes."""
    molecule, body = setup.system.topology.molecule, body_numbers(setup.system, setup.model)
    several = np.unique(np.column_stack([body, molecule]), axis=0).shape[0] > body.max() + 1
    if several and setup.system.cell.periodic and "unwrap-coords" not in file.keywords:
        raise InputError("a rigid group of several molecules in a box needs `unwrap-coords`")


def _show_averages(run: DynamicsRun, samples: list[Series], n_steps: int) -> None:
    echo(f"\n Average Values for the Last{n_steps:6} Out of{run.step:9} Dynamics Steps\n")
    echo(f" Simulation Time     {run.step * run.time_step:15.4f} Picosecond")
    for name, (label, unit, decimals) in _AVERAGES.items():
        if name in samples[0]:
            values = np.concatenate([sample[name] for sample in samples])
            spread = f"(+/-{values.std():9.{decimals}f})"
            echo(f" {label:20}{values.mean():15.{decimals}f} {unit:12}{spread}")
