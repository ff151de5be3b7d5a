"""MOLSIM's input files."""

from colmol.io.molsim.loading import load_input, load_system, start_mode
from colmol.io.molsim.namelist.recognition import holds_input, is_input, names_input

__all__ = ["holds_input", "is_input", "load_input", "load_system", "names_input", "start_mode"]
