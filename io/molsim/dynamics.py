"""Molecular and Brownian dynamics, as nmlMD and nmlBD describe them."""

from colmol.engine.model import Part
from colmol.engine.table import Setting
from colmol.io.molsim.control import Control
from colmol.io.molsim.groups import InputFile
from colmol.io.molsim.particles import Particles


def dynamics_settings(
    source: InputFile, control: Control, particles: Particles
) -> dict[str, Setting]:
    if control.monte_carlo:
        return {}
    raise source.system.error("txmethod", "not implemented: dynamics from a MOLSIM input")


def dynamics_parts(source: InputFile, control: Control, particles: Particles) -> list[Part]:
    return []
