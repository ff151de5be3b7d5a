"""The command lines and text files of AnalysisTools, translated to and from colmol's functions."""

from importlib import import_module

import click

from colmol.cli.analysistools.grammar import HELP_FLAGS, parse
from colmol.cli.analysistools.utilities import UTILITIES
from colmol.cli.options import Verbatim
from colmol.engine.errors import InputError, nearest_match


@click.command(cls=Verbatim)
def analysistools(words: list[str]) -> None:
    """Run a command line of AnalysisTools, and write its text files."""
    if not words or words[0] in HELP_FLAGS:
        click.echo(_overview())
        return
    name, *rest = words
    if name not in UTILITIES:
        advice = nearest_match(name, UTILITIES) or nearest_match(name.capitalize(), UTILITIES)
        raise InputError(f"there is no utility '{name}' (-h lists them){advice}")
    utility = UTILITIES[name]
    if any(word in HELP_FLAGS for word in rest):
        click.echo(utility.help())
        return
    line = parse(utility, rest)

    from colmol.cli.analysistools.call import Call

    module, function = utility.runs.split(".")
    with Call(line) as call:
        getattr(import_module(f"{__name__}.{module}"), function)(call)
    for path in call.outputs:
        call.say(f"Wrote {path}")


def _overview() -> str:
    return "\n".join(
        [
            "Usage: colmol analysistools UTILITY ARGUMENTS...",
            "",
            "  Run a command line of AnalysisTools, and write its text files.",
            "  `colmol analysistools UTILITY -h` shows what a utility takes.",
            "  Example: colmol analysistools Aggregates run.vcf 1 1 run.agg B",
            "",
            "Utilities:",
            *(f"  {name:25}{utility.purpose}" for name, utility in UTILITIES.items()),
        ]
    )
