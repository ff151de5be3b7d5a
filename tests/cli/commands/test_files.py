import json

from click.testing import CliRunner

from colmol.cli.commands.files import convert, info

FRAME = "2\n9 10 11 90 90 90\n1 O 0.0 0.0 0.0 1 2\n2 H 1.0 0.0 0.0 2 1\n"


def call(command, line):
    return CliRunner().invoke(command, line, catch_exceptions=False).stdout


def test_convert_and_describe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.arc").write_text(FRAME * 5)
    assert call(convert, "a.arc a.zarr") == "Wrote a.zarr from 5 frames\n"
    report = json.loads(call(convert, "a.arc a.zarr --start -4 --stride 2 --overwrite --json"))
    assert report == {"output": "a.zarr", "frames": 2}
    assert json.loads(call(info, "a.zarr --json"))["frames"] == 2
    lines = [" ".join(line.split()) for line in call(info, "a.zarr").splitlines()]
    expected = {"names O (1), H (1)", "lengths 9 10 11 Å", "position (frame: 2, atom: 2, xyz: 3) Å"}
    assert expected <= set(lines)


def test_a_structure_and_a_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beads.vsf").write_text("atom 0 name A\n")
    (tmp_path / "a.vcf").write_text("pbc 4 5 6\nt\n1 2 3\n")
    call(convert, "a.vcf out --structure beads.vsf --format xyz")
    assert (tmp_path / "out").read_text().endswith("\nA 1.000 2.000 3.000\n")
    printed = call(info, "a.vcf --structure beads.vsf")
    assert "4 5 6\n" in printed and "Å" not in printed
