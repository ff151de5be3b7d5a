"""Average."""

import math

import click

from colmol.analysis.time_series.averages import average
from colmol.cli.analysistools.call import Call


def print_average(call: Call) -> None:
    result = average(call["table"], call["column"], discard=call["discard"], blocks=call["blocks"])
    mean, error, time = (float(result[key]) for key in ("mean", "mean_error", "correlation_time"))
    # Six decimals would show a series of very small numbers as zeros.
    decimals = max(6, 2 - math.floor(math.log10(error or 1)))
    click.echo(f"{call['blocks']:4} {mean:.{decimals}f} {error:.{decimals}f} {time:.6f}")
