"""What each run of a sweep is made from: a system, a MOLSIM input or a function."""

import dataclasses
import inspect
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from colmol.engine.errors import InputError, nearest_match
from colmol.engine.simulation_setup import Setup
from colmol.files import Source, as_setup, load
from colmol.io import molsim
from colmol.io.files.locations import Location, Url
from colmol.io.files.naming import unpacked_name
from colmol.io.molsim.namelist.groups import InputFile
from colmol.io.molsim.namelist.overriding import Target, target_of, with_value
from colmol.io.molsim.terms.library import LIBRARY, library_path
from colmol.io.parallel.fingerprints import fingerprint
from colmol.io.store import names_store
from colmol.io.text.lines import sha256
from colmol.runs.options import OPTIONS

RUN_OPTIONS = sorted(OPTIONS.keys() - {"seed", "overwrite", "progress"})
_SEED = Target("nmlSystem", "iseed=")
_LARGEST_ISEED = 2**31 - 1

Values = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Recipe:
    """`identity` changes whenever the runs would. `takes` are the names that `make` uses."""

    identity: str
    seed: int | None = None
    takes: frozenset[str] = field(default_factory=frozenset)

    def prepare(self, folder: Location) -> None:
        """Put into the folder of the stores whatever all runs need."""

    def make(self, values: Mapping[str, Any], seed: int, store: Location) -> object:
        """Return the `Setup` to run, or else the results."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class _Fixed(Recipe):
    setup: Setup

    def make(self, values: Mapping[str, Any], seed: int, store: Location) -> Setup:
        return self.setup


@dataclass(frozen=True, kw_only=True)
class _Input(Recipe):
    path: Path
    lines: list[str]
    targets: Mapping[str, Target]
    library: bytes | None
    configuration: Path | None

    def prepare(self, folder: Location) -> None:
        if self.library is not None:
            (folder / LIBRARY).write_bytes(self.library)

    def make(self, values: Mapping[str, Any], seed: int, store: Location) -> Setup:
        lines = with_value(self.lines, self.path, _SEED, 1 + seed % _LARGEST_ISEED)
        for name, target in self.targets.items():
            lines = with_value(lines, self.path, target, values[name])
        text, own = ("\n".join(lines) + "\n").encode(), store.with_suffix(".in")
        own.write_bytes(text)
        with tempfile.TemporaryDirectory(prefix="colmol-") as folder:
            if isinstance(own, Url):
                (own := Path(folder, own.name)).write_bytes(text)
                self.prepare(own.parent)
            return load(own, configuration=self.configuration)


@dataclass(frozen=True, kw_only=True)
class _Function(Recipe):
    function: Callable[..., object]

    def make(self, values: Mapping[str, Any], seed: int, store: Location) -> object:
        offered = {**values, "seed": seed, "store": store}
        return self.function(**{name: offered[name] for name in self.takes})


def recipe_of(source: Source | Callable[..., object], values: Values) -> Recipe:
    """Refuse names, among those of `values`, that neither the source nor `run` takes."""
    if callable(source):
        return _of_function(source, values)
    if isinstance(source, str | PathLike) and not names_store(source) and molsim.is_input(source):
        return _of_input(Path(source), values)
    for name in sorted(values.keys() - {*RUN_OPTIONS}):
        raise InputError(f"a run has no option '{name}'{nearest_match(name, RUN_OPTIONS)}")
    setup = as_setup(source)
    # Replicas that shared their velocities would be one run, unless a thermostat parts them.
    setup = dataclasses.replace(setup, system=setup.system.replace(velocity=None))
    seed = setup.settings.get("seed")
    return _Fixed(_identity(setup), seed if isinstance(seed, int) else None, setup=setup)


def _identity(setup: Setup) -> str:
    return fingerprint(dataclasses.replace(setup, inputs={}))


def _of_input(path: Path, values: Values) -> Recipe:
    source, mode = InputFile(path), molsim.start_mode(path)
    if mode == "continue":
        raise source.system.error("txstart", "a sweep makes new runs; take 'zero' for 'continue'")
    targets = {}
    for name in (name for name in values if name not in RUN_OPTIONS):
        targets[name] = target_of(name, source.lines, path, RUN_OPTIONS)
        if targets[name].assignment.lower() == _SEED.assignment:
            raise InputError(f"each run gets its own '{name}'; give `seed` and `replicas`")
        for value in values[name]:
            if not isinstance(value, bool | int | float | str):
                raise InputError(f"'{name}' takes one number, flag or text, not {value!r}")
            with_value(source.lines, path, targets[name], value)
    library = library_path(source)
    configuration = unpacked_name(path).with_suffix(".zarr").resolve() if mode == "zero" else None
    start = configuration and load(configuration).system
    return _Input(
        fingerprint([source.lines, library and sha256(library), start]),
        source.system.integer("iseed", default=0, lowest=0),
        frozenset(targets),
        path=path,
        lines=source.lines,
        targets=targets,
        library=None if library is None else library.read_bytes(),
        configuration=configuration,
    )


def _of_function(function: Callable[..., object], values: Values) -> Recipe:
    signature = inspect.signature(function)
    kinds = {name: each.kind for name, each in signature.parameters.items()}
    takes = kinds.keys() & {*values, "seed", "store"}
    if inspect.Parameter.VAR_KEYWORD in kinds.values():
        takes |= values.keys()
    for name in sorted(values.keys() - takes - {*RUN_OPTIONS}):
        hint = nearest_match(name, [*kinds, *RUN_OPTIONS])
        raise InputError(f"'{name}' is neither an argument of the function nor of a run{hint}")
    try:
        signature.bind(**dict.fromkeys(takes))
    except TypeError as cause:
        raise InputError(f"the function cannot be called with these parameters: {cause}") from None
    return _Function(fingerprint(function), None, frozenset(takes), function=function)
