"""From the switches of an input to its requests."""

import warnings
from collections.abc import Iterator

from colmol.engine.errors import InputError, InputWarning
from colmol.engine.requests import Sampled
from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.io.molsim.analyses import energies, fields, neighbours, polymers, time
from colmol.io.molsim.analyses.asking import Asking
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.vocabulary import DYNAMIC_ANALYSES, STATIC_ANALYSES
from colmol.io.molsim.system.particles import Particles

_READERS = energies.READERS | neighbours.READERS | fields.READERS | polymers.READERS | time.READERS
_DISTRIBUTIONS = range(1, 11)
# Monte Carlo samples these by itself.
_IN_SAMPLER = ("lwidom1", "lpotmeanforce")


def read_requests(
    source: InputFile, control: Control, particles: Particles, system: System, model: Model
) -> dict[str, Sampled]:
    """An analysis that is missing, or is asked for in a wrong way, gives a warning and no error."""
    requests, missing = dict[str, Sampled](), []
    for switch, every in _switched_on(source):
        if switch in _IN_SAMPLER and control.monte_carlo:
            continue
        if switch not in _READERS:
            missing.append(switch)
            continue
        try:
            requests |= dict(
                _READERS[switch](Asking(source, control, particles, system, model, every))
            )
        except InputError as fault:
            warnings.warn(f"{fault}; so {switch} is left out", InputWarning, stacklevel=2)
    if missing:
        switch = next(
            x for x in ("lstatic", "limage", "ldump", "ldist", "ldynamic") if source.system.flag(x)
        )
        cause = f"these analyses are not implemented, and are left out: {', '.join(missing)}"
        source.system.warn(switch, f"{cause}; the frames in the store can be analysed afterwards")
    return requests


def _switched_on(source: InputFile) -> Iterator[tuple[str, int]]:
    """Give each switch with its interval. The types of nmlDist count as "dist1" and so on."""
    if source.system.flag("ldist"):
        group = source.group("nmlDist")
        every = group.integer("idist", default=10, lowest=1)
        yield from ((f"dist{k}", every) for k in _DISTRIBUTIONS if group.flag("vtype%l", k))
    for main, name, interval, switches in (
        ("lstatic", "nmlStatic", "istatic", STATIC_ANALYSES),
        ("ldynamic", "nmlDynamic", None, DYNAMIC_ANALYSES),
        ("limage", "nmlImage", "iimage", "lvtf lvrml limageuser"),
        ("ldump", "nmlDump", "idump", "ldumpuser"),
    ):
        if source.system.flag(main):
            group = source.group(name, optional=True)
            every = group.integer(interval, default=1, lowest=1) if interval else 1
            yield from ((switch, every) for switch in switches.split() if group.flag(switch))
