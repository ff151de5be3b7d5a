"""Molecular and Brownian dynamics, as nmlMD and nmlBD describe them."""

import math

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.base.table import Setting
from colmol.engine.system.model import Part
from colmol.engine.terms.coarse.mesoscale import Diffusion
from colmol.io.molsim.analyses.saving import fine_enough
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.terms.idle_cores import check_idle_cores

_INTEGRATORS = {"velver": "verlet", "gear3": "gear3", "gear4": "gear4"}
_STEPS_BETWEEN_FRAMES = 100
_NEVER = 1e300  # ps; a coupling time that changes no bit of a velocity
_DUMPED = {
    "save_velocity": ("ldliv", "ldanv"),
    "save_force": ("ldfor", "ldtor"),
    "save_induced": ("ldidm",),
}


def dynamics_settings(
    source: InputFile, control: Control, particles: Particles
) -> dict[str, Setting]:
    if control.monte_carlo:
        return {}
    system, scales = source.system, control.scales
    macrosteps, steps = (system.count(name) for name in ("nstep1", "nstep2"))
    dt = _time_step(source, control)
    settings: dict[str, Setting] = {
        "method": control.method,
        "dt": dt,
        "steps": macrosteps * steps,
        "macrostep": max(steps, 1),
        "temperature_scale": scales.temperature,
        "diffusion_scale": 10 * scales.diffusion,
    }
    interval = min(_STEPS_BETWEEN_FRAMES, max(steps, 1))
    for switch, group, name in (("ldist", "nmlDist", "idist"), ("ldump", "nmlDump", "idump")):
        if system.flag(switch):
            interval = source.group(group).integer(name, default=10, lowest=1)
    for name, switches in _DUMPED.items() if system.flag("ldump") else ():
        if any(map(source.group("nmlDump").flag, switches)):
            settings[name] = name != "save_velocity" or control.method == "md"
    settings["save_every"] = fine_enough(source, interval)
    if control.start == "continue":
        settings["continues"] = True
    return settings | (_newtonian(source, control, dt) if control.method == "md" else {})


def dynamics_parts(source: InputFile, control: Control, particles: Particles) -> list[Part]:
    system = source.system
    steps = math.prod(system.count(name) for name in ("nstep1", "nstep2"))
    duration = steps * _time_step(source, control)
    if control.method == "md":
        check_idle_cores(source, control, particles, duration, None)
        return []
    for number, shape in enumerate(particles.shapes, 1):
        if len(shape.kind) > 1 and particles.counts[number - 1]:
            cause = "txmethod='bd' moves single atoms only: it has no coefficient for rotation"
            raise source.particle.error("naatpt", cause, 1, number)
    by_type = _diffusion(source, control, particles)
    check_idle_cores(source, control, particles, duration, by_type)
    return [Diffusion(coefficient=by_type[particles.sites.particle_type])]


def sets_velocities(source: InputFile, control: Control) -> bool:
    return source.group("nmlMD").flag("lsetvel", default=control.start != "continue")


def _time_step(source: InputFile, control: Control) -> float:
    return source.group(f"nml{control.method.upper()}").positive("tstep") * control.scales.time


def _diffusion(source: InputFile, control: Control, particles: Particles) -> Floats:
    read = source.group("nmlBD").real
    given = [
        read("dcoeff", number, default=None if count else 0.0, lowest=0)
        for number, count in enumerate(particles.counts.tolist(), 1)
    ]
    return np.array([each * control.scales.diffusion for each in given])


def _newtonian(source: InputFile, control: Control, dt: float) -> dict[str, Setting]:
    group, scales = source.group("nmlMD"), control.scales
    draws = sets_velocities(source, control)
    settings: dict[str, Setting] = {
        "integrator": _INTEGRATORS[group.choice("integ", among=_INTEGRATORS)],
        "ensemble": "nve",
        "whole_motion": "stopped" if draws and group.flag("lzeromom") else "kept",
        "remove_inertia_every": 0,
        "starts_at_rest": not draws,
    }
    if (coupling := group.real("tvscl", default=0.0) * scales.time) > 0:
        settings |= {
            "ensemble": "nvt",
            "thermostat": "berendsen",
            "tau_temperature": _relaxation_time(group, dt, coupling),
        }
    if (coupling := group.real("tlscl", default=0.0) * scales.time) > 0:
        if source.system.text("txbc").lower() not in ("xyz", "rd", "to"):
            raise group.error("tlscl", "only a cell that is periodic along all axes can be scaled")
        settings = {"thermostat": "berendsen", "tau_temperature": _NEVER, **settings}
        settings |= {
            "ensemble": "npt",
            "barostat": "berendsen",
            "tau_pressure": coupling,
            "compressibility": group.positive("compre") / scales.pressure,
            "pressure": source.system.real("prsr") * scales.pressure,
        }
    return settings


def _relaxation_time(group: Group, dt: float, coupling: float) -> float:
    """MOLSIM makes up the share dt/τ of the missing temperature in a step, and we 1 − e^(−dt/τ)."""
    if coupling < dt * (1 - 1e-12):
        group.warn("tvscl", "a time below tstep would overshoot, so tstep is taken")
    return -dt / math.log1p(-min(dt / coupling, 1 - 1e-15))
