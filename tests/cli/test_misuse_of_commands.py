"""A wrong file or an absurd option gives the exit status 2 and one line, or else does no harm.

A seeded sample of the cases runs by default. COLMOL_MISUSES=0 runs them all.
"""

import io
import os
import random
import shlex
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import click
import pytest
from micelles import Micelles

import colmol
from colmol.cli.main import commands, main

SAMPLED = int(os.environ.get("COLMOL_MISUSES", 2))

# Lines that work, but for those of _UNFIT. What they write is called "out".
LINES = """
info water.zarr
energy water.zarr
minimize water.zarr --rms-gradient 1000 -o out.zarr
vibrate one.zarr -o out.zarr
run water.zarr --steps 1 -o out.zarr
resume one.zarr
windows water.zarr --ligand 'molecule 0' --steps 3 --save-every 1 --ele 1 0 --vdw 1 1 -o out
prepare water.pdb -o out.zarr
sweep sweep.toml -o out
report sizes.zarr -o out.html
convert water.zarr out.arc
moments one.zarr
polarizability one.zarr
potential one.zarr table.txt
average table.txt --column 1 -o out.csv
pmf water.zarr -o out.csv
integrate-coupling water.zarr -o out.csv
free-energy water.zarr -o out.csv
training-set one.zarr -o out.xyz
edit replicate one.zarr 2 -o out.zarr
edit merge one.zarr water.zarr -o out.zarr
edit delete water.zarr --select 'molecule 0' -o out.zarr
edit translate water.zarr --by 1 1 1 -o out.zarr
edit centre water.zarr -o out.zarr
edit wrap water.zarr -o out.zarr
edit make-whole water.zarr -o out.zarr
edit solvate water.zarr -o out.zarr
edit add-ions water.zarr -o out.zarr
join run.vtf --aggregates found.zarr -o out.vtf
subset run.vtf -o out.vtf
concatenate run.vtf -o out.vtf
split run.vtf --frames 2 -o out{}.vtf
superpose run.vtf -o out.vtf
aggregates run.vtf --distance 0.9 --types B -o out.agg
size-distribution found.zarr -o out.csv
composition-distribution found.zarr -o out.csv
track-aggregates found.zarr -o out.csv
gyration run.vtf -o out.csv
density-profile run.vtf --aggregates found.zarr -o out.zarr
potential-profile run.vtf --aggregates found.zarr --images 0 -o out.zarr
rdf run.vtf --pairs A:B -o out.csv
bond-lengths run.vtf -o out.zarr
angles run.vtf --molecule-types Long -o out.zarr
dihedrals run.vtf --molecule-types Long -o out.zarr
energies water.zarr -o out.zarr
energy-distribution water.zarr -o out.zarr
widom one.zarr --particles O --insertions 1 -o out.zarr
mean-force water.zarr --between 'index 0 3' -o out.zarr
pair-distribution run.vtf -o out.zarr
sphere-distribution run.vtf -o out.zarr
triplet-correlation run.vtf --first P --second P --third P --pair-limits 0 3 -o out.zarr
pair-angles run.vtf -o out.zarr
nearest-neighbours run.vtf -o out.zarr
neighbour-counts run.vtf --radii 2 -o out.zarr
hydrogen-bonds water.zarr --donors O --hydrogens H -o out.zarr
kirkwood-factor run.vtf -o out.zarr
orientation-polarization run.vtf --radii 2 -o out.zarr
spatial-profile run.vtf -o out.zarr
orientation-distribution run.vtf -o out.zarr
dipole-distribution run.vtf -o out.zarr
dielectric-constant run.vtf --temperature 298 -o out.zarr
multipole-distribution run.vtf --radii 2 -o out.zarr
moment-conditions run.vtf --bjerrum-length 1 -o out.zarr
structure-factor run.vtf --limits 0 1 -o out.zarr
cluster-sizes run.vtf --distance 1 -o out.zarr
complexation run.vtf --distance 1 -o out.zarr
surface-area run.vtf --radii all=0.5 -o out.zarr
polymer-sizes run.vtf -o out.csv
polymer-distribution run.vtf --quantity end_to_end -o out.zarr
bond-correlation run.vtf -o out.zarr
chain-contacts run.vtf --around W --distance 1 -o out.zarr
loops-tails-trains run.vtf --distance 1 -o out.zarr
polymer-profile run.vtf --by chain -o out.zarr
msd water.zarr -o out.zarr
time-correlation water.zarr --quantity dipole -o out.zarr
spectrum water.zarr --quantity dipole -o out.zarr
thermo-correlation water.zarr -o out.zarr
rmsd water.zarr -o out.zarr
analysistools Aggregates run.vtf 0.9 1 out.agg B
analysistools DistrAgg found.agg out1 out2 -i run.vtf
analysistools DensityAggregates run.vtf found.agg 0.5 out 8
analysistools PotentialAggregates run.vtf found.agg 2 out 8
analysistools DensityMolecules run.vtf 0.5 out Long -n 2
analysistools GyrationAggregates run.vtf found.agg out -n 1 20
analysistools GyrationMolecules run.vtf out Long -st 1
analysistools AngleMolecules run.vtf Long -a out 1 2 3
analysistools JoinAggregates run.vtf found.agg out.vcf
analysistools SelectedVcf run.vtf out.vcf A -sk 1
analysistools PairCorrel run.vtf 0.5 out A B
analysistools BondLength run.vtf 0.5 out Long
analysistools Average table.txt 1 0 2
tinker analyze argon.xyz E
tinker testgrad argon.xyz Y Y 0.0001 N
tinker vibrate argon.xyz 1
tinker minimize argon.xyz 0.1
tinker dynamic argon.xyz 2 1.0 0.001 2 298
tinker anneal argon.xyz 100 0 1 2 L 1.0 0.001 0
tinker bar 2 table.txt 1 2 1 1 2 1
""".strip().splitlines()
_UNFIT = (
    "pmf",
    "integrate-",
    "free-",
    "mean-",
    "widom",
    "polariz",
    "prepare",
    "sweep",
    "tinker bar",
)
ABSURD = ("nan", "inf", "-1", "0", "1e-12", "1e9", "2000000000", "1" + "0" * 30, "many", "")
# A huge number here asks for a long run or for many processes, and a scheduler for a connection.
_MERELY_LONG = ("steps", "workers", "max_iterations", "inner_steps")
_TEXTS = {
    "table.txt": "1 2 3\n4 5 6\n7 8 9\n3 2 1\n",
    "sweep.toml": 'input = "table.txt"\n[grid]\ntemperature = [280]\n',
    "argon.xyz": "2\n1 Ar 0 0 0 1\n2 Ar 4 0 0 1\n",
    "argon.key": 'atom 1 Ar "Argon" 18 39.948 0\nvdw 1 3.82 0.238\n',
    "water.pdb": "END\n",
}
_SUFFIXES = {".zarr", ".vtf", ".agg", *(Path(name).suffix for name in _TEXTS)}


def make_files(folder):
    for name, count in (("water", 27), ("one", 1)):
        cell = colmol.Cell.orthorhombic(9.5)
        setup = colmol.build({"tip3p": count}, cutoff=4.0, cell=cell)
        colmol.run(setup, folder / f"{name}.zarr", steps=2, save_every=1, report_every=1, seed=1)
    micelles = Micelles(n_frames=2)
    colmol.save(micelles.trajectory, folder / "run.vtf")
    for name in ("found.zarr", "found.agg"):
        colmol.save(micelles.found(), folder / name)
    colmol.save(colmol.size_distribution(micelles.found()), folder / "sizes.zarr")
    for name, text in _TEXTS.items():
        (folder / name).write_text(text)
    for suffix in _SUFFIXES:
        (folder / f"empty{suffix}").touch()
        (folder / f"noise{suffix}").write_bytes(random.Random(0).randbytes(999))
        (folder / f"folder{suffix}").mkdir()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    make_files(path := tmp_path_factory.mktemp("commands"))
    return path


def command_of(words):
    command = commands.commands[words[0]]
    if isinstance(command, click.Group):
        return command.commands[words[1]]
    return command.make_context(words[0], [], resilient_parsing=True).command


def wrong_files(suffix):
    spoilt = [f"{kind}{suffix}" for kind in ("absent", "empty", "noise", "folder")]
    return dict.fromkeys(spoilt, True) | dict.fromkeys(("sizes.zarr", "run.vtf", "", "."), False)


def cases_of(line):
    """Yield wrong command lines, each with whether it must be refused."""
    words = shlex.split(line)
    verbatim = words[0] in ("tinker", "analysistools")
    for k, word in enumerate(words):
        changes = {}
        if word.startswith("out"):
            changes = {f"absent/{word}": False, "folder.txt": False, "out.what": False, "": False}
        elif Path(word).suffix in _SUFFIXES:
            changes = wrong_files(Path(word).suffix)
        elif word[0].isdigit() and (verbatim or "replicate" in words):
            long = words[1] in ("dynamic", "anneal") and word.isdigit()
            changes = {x: x in ("nan", "many") for x in ABSURD if not (long and x[:2] == "20")}
        yield from (([*words[:k], x, *words[k + 1 :]], bad) for x, bad in changes.items())
    for option in () if verbatim else command_of(words).params:
        if not isinstance(option, click.Option) or option.is_flag or option.name == "scheduler":
            continue
        if option.type.name.startswith(("integer", "float")):
            values = ABSURD[:4] if option.name in _MERELY_LONG else ABSURD
        else:
            values = ("", "empty.txt", "nan") if option.name != "output" else ()
        for value in values:
            yield [*words, option.opts[-1], *[value] * option.nargs], value == "many"


def attempt(words, bad):
    """Return the exit status and the messages, which must be one line unless all went well."""
    before, said = {*Path().iterdir()}, io.StringIO()
    with (
        redirect_stdout(io.StringIO()),
        redirect_stderr(said),
        mock.patch.object(sys, "stdin", io.StringIO()),
        pytest.raises(SystemExit) as stop,
    ):
        main(words)
    for path in {*Path().iterdir()} - before:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    asides = ("colmol: warning: ", "out/window", "step ")
    lines = [x for x in said.getvalue().splitlines() if not x.startswith(asides)]
    assert stop.value.code in ((2,) if bad else (0, 1, 2)), lines
    if stop.value.code:
        assert len(lines) == 1 and lines[0].startswith("colmol: error: "), lines
    return stop.value.code, said.getvalue()


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition(".")[0])
def test_each_command(line, folder, monkeypatch):
    monkeypatch.chdir(folder)
    cases = [case for case in cases_of(line) if case[1] or not SAMPLED]
    if not SAMPLED:
        assert attempt(shlex.split(line), False)[0] == 2 * line.startswith(_UNFIT)
    for words, bad in random.Random(line).sample(cases, SAMPLED or len(cases)):
        print(shlex.join(words))
        attempt(words, bad)


def test_no_command_is_left_out():
    assert {line.split()[0] for line in LINES} == {*commands.commands} - {"demo"}
