"""One run of a utility: what it was asked, and the files that it reads and writes."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from colmol.cli.analysistools.grammar import CommandLine
from colmol.engine.errors import InputError
from colmol.io.files.output import new_file


class Call(ExitStack):
    """Its outputs appear when the `with` block ends, and only if it ends well."""

    def __init__(self, line: CommandLine) -> None:
        super().__init__()
        self.words, self._values = line.words, line.values
        self.inputs = [*map(Path, line.inputs), Path("FIELD")]
        self.outputs: list[str] = []

    def __getitem__(self, name: str) -> Any:
        """Return a value or a flag by its name in the table of utilities; None if not given."""
        return self._values.get(name)

    @property
    def command(self) -> str:
        return " ".join(" ".join(self.words).split())

    @property
    def progress(self) -> bool:
        return not (self["-s"] or self["--script"])

    def say(self, text: str) -> None:
        if not self["-s"]:
            click.echo(text)

    def draft(self, name: str) -> Path:
        """Return where to write the output `name`. All inputs must be known by now."""
        path = Path(name)
        if path.exists() and any(each.exists() and path.samefile(each) for each in self.inputs):
            raise InputError("an output may not replace an input", name)
        if any(path.resolve() == Path(other).resolve() for other in self.outputs):
            raise InputError("two outputs have this name", name)
        self.outputs.append(name)
        return self.enter_context(new_file(name, overwrite=True))

    def aggregate_choice(self) -> dict[str, Any]:
        """Return -m, -x, --only and the range of -n as keywords of an analysis."""
        if self["-n"] and not self["most"] >= max(self["least"], 1):
            raise InputError(f"-n {self['least']} {self['most']} leaves no size of 1 or more")
        return {
            "size_by": self["counted"],
            "exclude": self["excluded"],
            "only": self["only"],
            "min_size": self["least"],
            "max_size": self["most"],
        }
