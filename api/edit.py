"""Editing a system together with its model. Each function returns a new `Setup`.

A `source` is a `Setup` or a file. `select` is a selection such as "molecule 0 to 9", atom indices,
or a flag for each atom. An edit after which the model would be wrong is refused.
"""

from colmol.systems.editing import centre, delete, make_whole, merge, replicate, translate, wrap
from colmol.systems.solvation import add_ions, solvate

__all__ = [
    "add_ions",
    "centre",
    "delete",
    "make_whole",
    "merge",
    "replicate",
    "solvate",
    "translate",
    "wrap",
]
