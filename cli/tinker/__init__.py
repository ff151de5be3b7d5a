"""The command lines of Tinker's programs, translated to and from colmol's functions."""

import warnings
from importlib import import_module

import click

from colmol.cli.options import Verbatim
from colmol.engine.errors import InputError, nearest_match

# The function that runs each, and the answers that it takes.
PROGRAMS = {
    "analyze": ("statics.analyze", "FILE E|A|M|V"),
    "testgrad": ("statics.testgrad", "FILE ANALYTICAL NUMERICAL [STEP] BY_COMPONENT"),
    "vibrate": ("statics.vibrate", "FILE [A | MODE...]"),
    "minimize": ("minimizers.minimize", "FILE RMS_GRADIENT"),
    "optimize": ("minimizers.optimize", "FILE RMS_GRADIENT"),
    "newton": ("minimizers.newton", "FILE [METHOD [PRECONDITIONER]] RMS_GRADIENT"),
    "xtalmin": ("minimizers.xtalmin", "FILE RMS_GRADIENT"),
    "dynamic": ("dynamics.dynamic", "FILE STEPS FS SAVE_PS 1|2|4 [KELVIN [ATM]]"),
    "anneal": ("dynamics.anneal", "FILE HOT COLD STEPS_HOT STEPS L|S|E FS SAVE_PS LOG_MASS"),
    "bar": ("bennett.bar", "1 A.arc KELVIN B.arc KELVIN | 2 A.bar FIRST LAST STEP FIRST LAST STEP"),
}


@click.command(cls=Verbatim)
def tinker(words: list[str]) -> None:
    """Run a command line of Tinker, and write its files."""
    if not words or {"-h", "--help"} & {*words}:
        click.echo("Usage: colmol tinker PROGRAM ANSWERS... [-k KEY] [-t THREADS]\n")
        click.echo("  Answers that are left out are read from standard input.")
        click.echo("  Example: colmol tinker dynamic water 1000 1.0 0.1 2 298\n")
        click.echo("\n".join(f"  {name:10}{usage}" for name, (_, usage) in PROGRAMS.items()))
        return
    if (name := words[0].lower().removesuffix(".x")) not in PROGRAMS:
        advice = nearest_match(name, PROGRAMS)
        raise InputError(f"the program '{name}' is not available (-h lists those that are){advice}")

    from colmol.cli.tinker.advice import without_options
    from colmol.cli.tinker.call import Call

    module, function = PROGRAMS[name][0].split(".")
    with warnings.catch_warnings(), without_options():
        # As in Tinker, a .dyn file matters to dynamics alone.
        warnings.filterwarnings("ignore", ".*this restart file is not used")
        warnings.filterwarnings("ignore", ".*acts only in the programs of `colmol tinker`")
        getattr(import_module(f"{__name__}.{module}"), function)(Call(name, words[1:]))
