"""The parts that a model can be made of. They add up: `Bonds(...) + Coulomb(...)` is a `Model`."""

from colmol.engine.terms import *  # noqa: F403
from colmol.engine.terms import __all__ as __all__
