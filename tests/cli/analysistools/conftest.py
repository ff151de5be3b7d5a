import shlex

import pytest

from colmol.cli.main import main


@pytest.fixture
def tool(tmp_path, monkeypatch, capsys):
    """Run a utility in an empty folder; return its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(["analysistools", *shlex.split(line)])
        return stop.value.code, *capsys.readouterr()

    return run
