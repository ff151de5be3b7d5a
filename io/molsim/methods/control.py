"""What kind of simulation an input describes, and the settings of its run."""

from dataclasses import dataclass

from colmol.engine.base.table import Setting
from colmol.io.molsim.analyses.saving import fine_enough
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.scales import KJ_PER_KCAL, MPA_PER_ATM, Scales, read_scales

_ENSEMBLES = {"mc": ("nvt", "npt", "mvt"), "mcall": ("nvt",), "md": ("nve",), "bd": ("nvt",)}
_SYNONYMS = {"ntv": "nvt", "ntp": "npt", "mtv": "mvt"}
_DIPOLAR = ("dip", "pol", "dipsph", "dipsphimage")
_ELECTROSTATICS = ("charge", "weakcharge", "dieldis", *_DIPOLAR)
_PASSES_BETWEEN_FRAMES = 100


@dataclass(frozen=True)
class Control:
    """The words are MOLSIM's, and `temperature` is in K."""

    method: str
    ensemble: str
    start: str
    temperature: float
    seed: int
    electrostatics: str
    scales: Scales

    @property
    def monte_carlo(self) -> bool:
        return self.method in ("mc", "mcall")

    @property
    def weak_charges(self) -> bool:
        return self.electrostatics == "weakcharge"

    @property
    def dipolar(self) -> bool:
        return self.electrostatics in _DIPOLAR


def is_mixed(source: InputFile) -> bool:
    return source.system.text("txmode", default="").lower() == "mixed"


def is_analysis(source: InputFile) -> bool:
    return source.system.text("txmode", default="").lower() == "analysis"


def read_start_mode(source: InputFile) -> str:
    """The analysis mode goes by an earlier run, whatever its input says."""
    if is_analysis(source):
        return "zero"
    return source.system.choice("txstart", among=("setconf", "readfin", "zero", "continue"))


def read_control(source: InputFile) -> Control:
    system, scales = source.system, read_scales(source)
    method = system.choice("txmethod", among=_ENSEMBLES)
    ensemble = system.choice("txensemb", among=("nve", "nvt", "npt", "mvt", *_SYNONYMS))
    ensemble = _SYNONYMS.get(ensemble, ensemble)
    if ensemble not in _ENSEMBLES[method]:
        allowed = ", ".join(_ENSEMBLES[method])
        raise system.error("txensemb", f"txmethod='{method}' takes {allowed}, not '{ensemble}'")
    charges = source.particle.choice("txelec", among=_ELECTROSTATICS, default="charge")
    cold = method == "md" and not system.real("temp", default=0.0)
    return Control(
        method=method,
        ensemble=ensemble,
        start=read_start_mode(source),
        temperature=0.0 if cold else system.positive("temp") * scales.temperature,
        seed=system.integer("iseed", lowest=0),
        electrostatics=charges,
        scales=scales,
    )


def unit_settings(control: Control) -> dict[str, Setting]:
    scales = control.scales
    return {
        "temperature": control.temperature,
        "seed": control.seed,
        "unit_system": "molsim",
        "length_scale": scales.length,
        "energy_scale": scales.energy * KJ_PER_KCAL,
        "pressure_scale": scales.pressure * MPA_PER_ATM,
    }


def run_settings(source: InputFile, control: Control) -> dict[str, Setting]:
    system, scales, settings = source.system, control.scales, unit_settings(control)
    if not control.monte_carlo:
        return settings
    macrosteps, passes = (system.count(name) for name in ("nstep1", "nstep2"))
    settings |= {
        "method": "mc",
        "steps": macrosteps * passes,
        "macrostep": max(passes, 1),
    }
    interval = min(_PASSES_BETWEEN_FRAMES, max(passes, 1))
    if system.flag("ldist"):
        interval = source.group("nmlDist").integer("idist", default=10, lowest=1)
        settings["pressure_every"] = interval
    if system.flag("ldump"):
        interval = source.group("nmlDump").integer("idump", default=10, lowest=1)
    settings["save_every"] = fine_enough(source, interval)
    if control.ensemble == "npt":
        settings["pressure"] = system.real("prsr") * scales.pressure
    if control.weak_charges:
        settings["ph"] = source.particle.real("pH", default=0.0)
    if control.start == "continue":
        settings["continues"] = True
    return settings
