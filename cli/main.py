"""The `colmol` command: exit 2 for bad input, 1 for a run that fails, and never a traceback."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from colmol.cli import library
from colmol.cli.analysistools import analysistools
from colmol.cli.commands import (
    aggregates,
    analysis,
    editing,
    files,
    free_energy,
    importing,
    molecules,
    properties,
    report,
    simulation,
    statics,
    sweeping,
)
from colmol.cli.tinker import tinker
from colmol.engine.errors import InputError, InputWarning, SimulationError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="colmol")
def commands() -> None:
    """Molecular simulation in which every result is a zarr dataset."""


for command in (
    simulation.demo,
    files.info,
    *statics.COMMANDS,
    simulation.run,
    simulation.resume,
    *report.COMMANDS,
    files.convert,
    properties.moments,
    properties.polarizability,
    properties.potential,
    analysis.rdf,
    analysis.bond_lengths,
    analysis.angles,
    analysis.dihedrals,
    analysis.average,
    aggregates.aggregates,
    aggregates.size_distribution,
    aggregates.composition_distribution,
    aggregates.track_aggregates,
    aggregates.gyration,
    aggregates.density_profile,
    aggregates.potential_profile,
    *importing.COMMANDS,
    *molecules.COMMANDS,
    *sweeping.COMMANDS,
    *library.COMMANDS,
    *free_energy.COMMANDS,
    *editing.COMMANDS,
    tinker,
    analysistools,
):
    commands.add_command(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Idle BLAS threads spin, and would take cores from the kernels.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The collector would go through the objects of numpy, pandas and dask many times as they load.
    gc.set_threshold(200_000)
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        status = _exit_status(arguments)
    # Nor need it take them apart at the end.
    atexit.register(gc.freeze)
    sys.exit(status)


def _exit_status(arguments: Sequence[str] | None) -> int:
    try:
        commands.main(arguments, prog_name="colmol", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.UsageError as error:
        usage = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        cause = " ".join(error.format_message().split())
        _say(f"error: {cause}{'.' * (cause[-1] not in '.?)')}{usage}")
        return 2
    except click.Abort as error:
        _say(str(error.__cause__ or "") or "interrupted")
        return 130
    except InputError as error:
        _say(f"error: {error}")
        return 2
    except (SimulationError, MemoryError) as error:
        _say(f"error: {str(error) or 'there is not enough memory'}")
        return 1
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        bad_path = FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError
        return 2 if isinstance(error, (*bad_path, PermissionError)) else 1
    except SystemExit as error:
        if message := getattr(error, "message", None):
            _say(message)
        raise
    return 0


def _say(message: str) -> None:
    click.echo(f"colmol: {message}", err=True)
