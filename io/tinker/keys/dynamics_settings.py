"""What a key file says about dynamics."""

from colmol.engine.base.table import Setting
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.keys.method_names import method_name

_METHODS = ("integrator", "thermostat", "barostat")
# Tinker's names that are not ours. Beeman's variant of RESPA has the same positions as Verlet's.
_INTEGRATORS = {"brespa": "respa", "vrespa": "respa", "srespa": "respa", "obabo": "verlet"}
_WITH_FRICTION = ("baoab", "obabo", "respa1", "srespa", "stochastic")
# Tinker9's and Tinker-HP's names for methods with a Langevin piston, and what is left without it.
_WITH_PISTON = {
    ("integrator", "lpiston"): "verlet",
    ("integrator", "baoabpiston"): "baoab",
    ("thermostat", "lpiston"): "nose-hoover",
    ("barostat", "lpiston"): "langevin",
}
_POSITIVE = {
    "tau-temperature": "tau_temperature",
    "tau-pressure": "tau_pressure",
    "compress": "compressibility",
    "collision": "collision",
    "volume-move": "volume_move",
    # Tinker-HP's.
    "dshort": "inner_dt",
    "dinter": "middle_dt",
    "mpoleshort-cutoff": "short_cutoff",
    "ewaldshort-cutoff": "short_cutoff",
    "vdwshort-cutoff": "short_vdw_cutoff",
}
# With the lowest value that each may have.
_WHOLE = {
    "randomseed": ("seed", 0),
    "remove-inertia": ("remove_inertia_every", 0),
    "degrees-freedom": ("degrees_of_freedom", 1),
    "openmp-threads": ("threads", 1),
    "beeman-mixing": ("beeman_mixing", 2),
    "volume-trial": ("volume_every", 1),
}
_FLAGS = {
    "save-velocity": "save_velocity",
    "save-force": "save_force",
    "save-uinduce": "save_induced",
}
_COUPLINGS = {"iso": "isotropic", "semi": "semi-isotropic", "aniso": "anisotropic"}
_NOT_IN_DYNAMICS = {
    "freeze-line": "holding an atom on a line",
    "freeze-plane": "holding an atom in a plane",
    "freeze-origin": "holding a group at the origin",
    "friction-scaling": "friction scaled by exposed surface",
    "iel-scf": "extended-Lagrangian induced dipoles",
    "plumed": "Tinker-HP's biases from PLUMED",
    "lambdadyn": "Tinker-HP's λ-dynamics",
    "osrw": "Tinker-HP's orthogonal space random walk",
}


def run_settings(keywords: Keywords) -> dict[str, Setting]:
    """Return the settings that the key file gives, under the names that `run` takes."""
    settings: dict[str, Setting] = {}
    for line in keywords.lines(*_METHODS):
        if name := method_name(line):
            settings[line.keyword] = name
    for (keyword, theirs), ours in _WITH_PISTON.items():
        if settings.get(keyword) == theirs:
            settings |= {keyword: ours, "barostat": "langevin"}
    if (integrator := str(settings.get("integrator"))) in _WITH_FRICTION:
        settings["thermostat"] = "langevin"
    if integrator in _INTEGRATORS:
        settings["integrator"] = _INTEGRATORS[integrator]
    if settings.get("barostat") == "montecarlo":
        settings["barostat"] = "monte-carlo"
    for line in keywords.lines("volume-scale"):
        settings["volume_scale"] = line.choice(("molecular", "atomic"), "molecular")
    for line in keywords.lines("respa-inner"):
        # The older manual has a time here, which matters only to a run.
        if line.real() >= 1 and line.real().is_integer():
            settings["inner_steps"] = int(line.real())
        else:
            line.warn("this is no whole number of inner steps, so the default applies")
    for line in keywords.lines(*_POSITIVE):
        settings[_POSITIVE[line.keyword]] = line.positive()
    for line in keywords.lines("friction"):
        settings["friction"] = line.positive() if line.real() else 0.0
    for line in keywords.lines(*_WHOLE):
        name, lowest = _WHOLE[line.keyword]
        if (value := line.count(lowest)) is not None:
            settings[name] = value
    for line in keywords.lines(*_FLAGS):
        settings[_FLAGS[line.keyword]] = True
    for line in keywords.lines("pressure", "aniso-pressure"):
        spellings = [*_COUPLINGS, *_COUPLINGS.values(), "semiiso", "semi-iso"]
        word = line.choice(spellings, "iso") if line.keyword == "pressure" else "aniso"
        (settings["pressure_coupling"],) = (v for k, v in _COUPLINGS.items() if word.startswith(k))
    return settings


def dynamics_refusals(keywords: Keywords) -> tuple[str, ...]:
    first_lines = (lines[0] for lines in map(keywords.lines, _NOT_IN_DYNAMICS) if lines)
    return tuple(
        line.message(f"not implemented: {_NOT_IN_DYNAMICS[line.keyword]} ('{line.keyword}')")
        for line in first_lines
    )
