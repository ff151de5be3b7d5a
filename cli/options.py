"""Options that the commands which compute share."""

from collections.abc import Callable
from typing import Any

import click

from colmol.io.locations import locate

Command = Callable[..., None]


class _PathOrUrl(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return locate(str(super().convert(value, param, ctx)))


PATH = _PathOrUrl()
PRECISIONS = click.Choice(["mixed", "double"])
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads_option = click.option("--threads", type=int, help="By default, the cores that are of use.")


def input_options(command: Command) -> Command:
    command = click.option(
        "--frame", type=int, help="Of an .arc or store, from 0; -1 is the last."
    )(command)
    command = click.option("-k", "--key", type=PATH, help="Tinker key file.")(command)
    return click.argument("file", type=PATH)(command)


class Verbatim(click.Command):
    """Hands its words on unread: click would take `-st` for `-s -t`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.params["words"] = args
        return []
