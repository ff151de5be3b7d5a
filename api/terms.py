"""The parts that a model can be made of. They add up: `Bonds(...) + Coulomb(...)` is a `Model`.

Atoms are indices from 0. A single value that is given for an array fills it.
"""

from colmol.engine.terms import *  # noqa: F403
from colmol.engine.terms import __all__ as __all__
