"""Common pair potentials for `build_beads`. Each call returns a function of r."""

from colmol.engine.terms.coarse.potentials import (
    asakura_oosawa,
    lennard_jones,
    power_series,
    ramp,
    square_well,
)

__all__ = ["asakura_oosawa", "lennard_jones", "power_series", "ramp", "square_well"]
