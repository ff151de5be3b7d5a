"""Which of the user's functions an input asks for."""

import warnings

from colmol.engine.errors import InputWarning, located, nearest_match
from colmol.io.molsim.methods.control import read_start_mode
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.user_code import Grouping


def user_grouping(source: InputFile) -> Grouping | None:
    return next(filter(None, map(source.user.groups.get, _group_names(source))), None)


def warn_of_unused(source: InputFile) -> None:
    user = source.user
    uses = [
        ("txpot", set(user.potentials), _words(source, "nmlPotential", "txpot")),
        ("ref of nmlGroup, with lgroup on,", set(user.groups), _group_names(source)),
    ]
    if read_start_mode(source) == "setconf":
        named = _words(source, "nmlSetConfiguration", "txsetconf")
        uses.append(("txsetconf", set(user.starts), named))
    for variable, supplied, named in uses:
        for name in sorted(supplied - named):
            cause = f"no {variable} is '{name}', so that function is not used"
            message = located(cause + nearest_match(name, named), source.path)
            warnings.warn(message, InputWarning, stacklevel=3)


def _group_names(source: InputFile) -> set[str]:
    return _words(source, "nmlGroup", "ref") if source.system.flag("lgroup") else set()


def _words(source: InputFile, group: str, variable: str) -> set[str]:
    given = source.group(group, optional=True).given(variable)
    return {str(word).lower() for word in given.values()}
