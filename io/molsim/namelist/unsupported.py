"""What an input may ask for that is not implemented. Physics is refused; analyses are left out."""

from collections.abc import Iterator
from typing import NamedTuple

from colmol.engine.errors import InputError
from colmol.io.molsim.methods.control import read_start_mode
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.namelist.shapes import Index
from colmol.io.molsim.system.sites import type_numbers

_USER_CODE = "MOLSIM's user code"
# The other labels of `txuser` only pick an analysis. What this one does is not documented.
_USER_LABELS = "jos"
# By the beginnings of their names, without hyphens and underscores.
_POTENTIALS = {
    "lekkerkerker": "the Lekkerkerker-Tuinier potential",
    **dict.fromkeys(("ewaldsquarewell", "elstatscreen", "nacl", "sodiumchloride"), _USER_CODE),
}
_BUILDERS = {
    **dict.fromkeys(("capsid", "randomcapsid", "random_chain_inside"), _USER_CODE),
    **dict.fromkeys(("randomcylindershell", "chainlinepma"), _USER_CODE),
}


class _Finding(NamedTuple):
    group: Group
    name: str
    what: str
    subscripts: Index = ()

    @property
    def message(self) -> str:
        return self.group.message(self.name, f"not implemented: {self.what}", *self.subscripts)


def refuse_unsupported(source: InputFile) -> None:
    """Raise one error that names all the physics of an input that is not implemented."""
    findings = list(_in_system(source.system))
    findings += [*_in_particles(source), *_in_potentials(source), *_in_groups(source)]
    if source.system.text("txmode", default="simulation").lower() == "simulation":
        findings += _in_method(source)
    distinct = {(finding.name, finding.what): finding for finding in reversed(findings)}
    if messages := [finding.message for finding in findings if finding in distinct.values()]:
        raise InputError("\n".join(messages))


def _in_system(group: Group) -> Iterator[_Finding]:
    group.choice("txmode", among=("simulation", "mixed", "analysis"), default="simulation")
    if (label := group.text("txuser", default="").lower()) in _USER_LABELS.split():
        yield _Finding(group, "txuser", f"{_USER_CODE} ('{label}')")


def _in_particles(source: InputFile) -> Iterator[_Finding]:
    group = source.particle
    if group.text("txelec", default="").lower() == "dipdiel":
        yield _Finding(group, "txelec", "dipoles near a dielectric boundary ('dipdiel')")
    if group.flag("lspma"):
        yield _Finding(group, "lspma", "the model of poly(methacrylic acid)")


def _in_potentials(source: InputFile) -> Iterator[_Finding]:
    group, n_types = source.potential, len(type_numbers(source))
    for index, name in group.given("txpot").items():
        word = str(name).lower().replace("-", "").replace("_", "")
        supplied = str(name).lower() in source.user.potentials
        for beginning, what in () if supplied else _POTENTIALS.items():
            if word.startswith(beginning) and index[0] <= n_types * (n_types + 1) // 2:
                yield _Finding(group, "txpot", f"{what} ('{name}')", index)


def _in_groups(source: InputFile) -> Iterator[_Finding]:
    for name in ("ref", "field") if source.system.flag("lgroup") else ():
        group = source.group("nmlGroup", optional=True)
        rule = group.text(name, default="type=all").lower()
        if not rule.startswith("type=") and rule not in source.user.groups:
            yield _Finding(group, name, f"{_USER_CODE} ('{rule}')")


def _in_method(source: InputFile) -> Iterator[_Finding]:
    types = type_numbers(source)
    if read_start_mode(source) == "setconf":
        group = source.group("nmlSetConfiguration")
        for number in types:
            word = group.text("txsetconf", number, default="").lower()
            if word in _BUILDERS and word not in source.user.starts:
                yield _Finding(group, "txsetconf", f"{_BUILDERS[word]} ('{word}')", (number,))
    if source.system.text("txmethod").lower() == "mc":
        group = source.group("nmlMC")
        if group.integer("ispart", default=0):
            yield _Finding(group, "ispart", "special moves of single particles")
        for index, kind in group.given("txdualpivot").items():
            if kind and group.real("ppivot", *index, default=0.0):
                yield _Finding(group, "txdualpivot", f"dual pivots ('{kind}')", index)
