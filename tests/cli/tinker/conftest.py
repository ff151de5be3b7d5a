import io

import pytest

from colmol.cli.main import main


@pytest.fixture
def tinker(capsys, monkeypatch):
    """Return the output of a command line, or its error. `warnings` has what else it said."""

    def call(line, answers="", status=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(answers))
        with pytest.raises(SystemExit) as end:
            main(["tinker", *line.split()])
        out, call.warnings = capsys.readouterr()
        assert end.value.code == status, call.warnings
        return call.warnings if status == 2 else out

    return call
