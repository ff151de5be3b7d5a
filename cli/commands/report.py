"""The command that shows a store as a web page."""

from pathlib import Path

import click

from colmol.cli.options import PATH


@click.command(short_help="Show a run or a result as one HTML page.")
@click.argument("store", type=PATH)
@click.option("-o", "--output", type=PATH, help="By default, the store's name with .html.")
@click.option("--overwrite", is_flag=True, help="Replace the page if it exists.")
def report(store: Path, output: Path | None, overwrite: bool) -> None:
    """Write a page with the settings, averages, traces, last frame and analyses of a store.

    The page is one file, with no script and no outside resource.

    \b
    Example:
      colmol report run.zarr -o run.html
    """
    from colmol.reports.page import report as write

    click.echo(write(store, output, overwrite=overwrite))


COMMANDS = [report]
