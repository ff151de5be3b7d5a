"""The options and the kinds of command that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

import colmol
from colmol.io.files.locations import locate

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


class Verbatim(click.Command):
    """Hands its words on unread: click would take `-st` for `-s -t`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.params["words"] = args
        return []


class ListCommand(click.Command):
    """A command whose repeatable options also take several values after one flag."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {name for option in self.params if option.multiple for name in option.opts}
        spelled_out: list[str] = []
        flag = None
        for word in args:
            if word.startswith("-") and not (flag in repeatable and word[1:2].isdigit()):
                flag = word.partition("=")[0]
            elif flag in repeatable and spelled_out[-1] != flag:
                spelled_out.append(flag)
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


def together(*options: Decorator) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def list_option(flag: str, metavar: str, help: str, **details: Any) -> Decorator:
    return click.option(flag, multiple=True, metavar=f"{metavar} ...", help=help, **details)


def number_option(flag: str, default: float, help: str) -> Decorator:
    return click.option(flag, default=default, show_default=True, help=help)


class _PathOrUrl(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return locate(str(super().convert(value, param, ctx)))


PATH = _PathOrUrl()
PRECISIONS = click.Choice(["mixed", "double"])
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
threads_option = click.option("--threads", type=int, help="By default, the cores that are of use.")


def _in_format(flag: str, help: str) -> tuple[Decorator, Callable[..., Any]]:
    """Return a flag that names a format, and the callback that hands it to the files concerned."""

    def note(ctx: click.Context, _: click.Parameter, format: str | None) -> None:
        ctx.meta[flag] = format

    def tell(ctx: click.Context, param: click.Parameter, given: Any) -> Any:
        if (format := ctx.meta.get(flag)) is None:
            return given
        if not given:
            raise click.UsageError(f"{flag} needs {param.opts[0]}", ctx)
        if isinstance(given, tuple):
            return tuple(colmol.with_format(path, format) for path in given)
        return colmol.with_format(given, format)

    details: dict[str, Any] = {"is_eager": True, "expose_value": False, "callback": note}
    return click.option(flag, metavar="NAME", help=help, **details), tell


def input_argument(name: str, **details: Any) -> Decorator:
    """The file or files that a command reads, with the flag that tells their format."""
    option, tell = _in_format("--input-format", "Such as pdb, if the file does not show it.")

    def decorate(command: Any) -> Any:
        # The flag goes to the end of the help; click reverses this list.
        declared = option(command).__click_params__
        declared.insert(0, declared.pop())
        return click.argument(name, callback=tell, **details)(command)

    return decorate


def structure_options(help: str, **details: Any) -> Decorator:
    option, tell = _in_format("--structure-format", "The format of --structure.")
    return together(click.option("--structure", help=help, callback=tell, **details), option)


structure_option = structure_options(
    "Take the atoms, bonds and molecules from this file.", metavar="FILE"
)
key_option = click.option("-k", "--key", type=PATH, metavar="KEY", help="The Tinker key file.")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace existing output.")
plot_option = click.option(
    "--plot", metavar="FILE", help="Also draw the result: .png, .pdf or .svg."
)
select_option = click.option(
    "--select", metavar="ATOMS", help="Such as 'name O and molecule 0 to 99'."
)
joined_option = click.option("--joined", is_flag=True, help="Take the coordinates as they are.")
worker_options = together(
    click.option("--threads", type=int, metavar="T", help="Default: one for each core."),
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this dask cluster."),
)
frame_option = click.option(
    "--frame", type=int, help="Of an .arc or store, from 0; -1 is the last."
)
input_options = together(input_argument("file", type=PATH), key_option, frame_option)
frame_options = together(
    click.option(
        "--start", type=int, metavar="FRAME", help="The first frame, from 0; -1 is the last."
    ),
    click.option("--stop", type=int, metavar="FRAME", help="Stop before this frame."),
    click.option("--stride", type=int, default=1, metavar="N", help="Take every Nth frame."),
)
