"""Each utility on a system small enough to work out by hand."""

import struct
from pathlib import Path

import numpy as np
import pytest

import colmol
from colmol.cli.analysistools.utilities import UTILITIES

# Types and resids are out of order, resids have gaps, and a free bead stands between molecules.
STRUCTURE = """\
atom default name W mass 1 charge 0
atom 1 name H+ mass 2 charge 1 resname Hook resid 7
atom 2:4 name T mass 1 charge 0 resname Hook resid 7
atom 5 name I mass 1 charge -1
atom 6:7 name T mass 1 charge 0 resname Rod resid 2
atom 8:9 name T mass 1 charge 0 resname Rod resid 4
bond 1::4,6:7,8:9
"""
# The hook turns by right angles. The first rod touches it across a face, the second only later.
FIRST = [
    *[(5, 5, 8), (0.5, 1, 1), (0.5, 2, 1), (1.5, 2, 1), (1.5, 2, 2), (0.5, 0.5, 1)],
    *[(9.75, 2, 1), (8.5, 2, 1), (5, 5, 5), (5, 5, 6.25)],
]
SECOND = [*FIRST[:8], (1.5, 2, 2.75), (1.5, 2, 4)]
AGGREGATES = """\
 Aggregates run.vcf 0.8 1 run.agg T

Step: 1
2

2 : 2 7
   1 : 5
1 : 4
   0 :

Step: 2
1

3 : 2 4 7
   1 : 5

Last Step: 2
"""
VERSION_4 = """\
# version 4
# command: Aggregates run.vcf new.agg T -d 0.8
Step: 1
2
2 : 2 7
1 : 4
Step: 2
1
3 : 2 4 7
Last Step: 2
"""


def frames_of(ids):
    return "pbc 10 10 10\n" + "".join(
        "timestep indexed\n" + "".join("{} {} {} {}\n".format(i, *frame[i]) for i in ids)
        for frame in (FIRST, SECOND)
    )


@pytest.fixture
def run(tool):
    Path("traject.vsf").write_text(STRUCTURE)
    Path("run.vcf").write_text(frames_of(range(10)))
    Path("tails.vcf").write_text(frames_of([2, 3, 4, 6, 7, 8, 9]))
    Path("run.agg").write_text(AGGREGATES)

    def succeed(line):
        status, printed, messages = tool(line)
        assert (status, messages) == (0, "")
        return printed

    return succeed


def table(name):
    return np.loadtxt(name, ndmin=2)


def footer(name):
    return [*map(float, Path(name).read_text().splitlines()[-1].split()[1:])]


def coordinates(name):
    lines = [line for line in Path(name).read_text().splitlines() if line.strip()[:1].isdigit()]
    return np.loadtxt(lines)


def radius(points):
    return np.sqrt(np.var(points, axis=0).sum())


def test_aggregates_replace_an_older_file_and_are_joined(run):
    Path("run.agg").write_text("older")
    run("Aggregates run.vcf 0.8 1 run.agg T")
    assert Path("run.agg").read_text() == AGGREGATES
    run("Aggregates -j a.vcf run.vcf 0.8 1 out.agg T -s")
    assert Path("out.agg").read_text().startswith(" Aggregates run.vcf 0.8 1 out.agg T -j a.vcf")
    run("JoinAggregates run.vcf out.agg b.vcf -st 2")
    assert coordinates("b.vcf")[6:8, 1].tolist() == [-0.25, -1.5]
    assert coordinates("a.vcf")[10:].tolist() == coordinates("b.vcf").tolist()


def test_unlike_beads_and_excluded_molecules(run):
    run("Aggregates-NotSameBeads run.vcf 1.3 1 out.agg T H+")
    assert Path("out.agg").read_text().count("\n2 : 2 7\n") == 2
    run("Aggregates run.vcf 0.8 1 out.agg T -x Hook")
    assert Path("out.agg").read_text().count("\n1 : 2\n   0 :\n1 : 4\n") == 2


def test_a_vtf_needs_no_other_structure(run):
    Path("run.vtf").write_text(STRUCTURE + frames_of(range(10)))
    Path("traject.vsf").unlink()
    run("Aggregates run.vtf 0.8 1 out.agg T")
    run("DistrAgg out.agg d.txt a.txt")
    assert table("a.txt")[:, 1].tolist() == [4.5, 9]
    Path("heavy.vsf").write_text(STRUCTURE.replace("mass 2", "mass 4"))
    run("GyrationAggregates run.vtf out.agg g.txt -i heavy.vsf -n 3 3")
    assert footer("g.txt")[:4] == [11, 11, 1, 2]


def test_angles_and_dihedrals(run):
    run("AngleMolecules run.vcf Hook -a out.txt 1 2 3 2 1 3 1 2 3")
    assert table("out.txt").tolist() == [[1, 90, 45, 90], [2, 90, 45, 90]]
    for line in ("run.vcf Hook -st 2", "run.vcf 1 Hook -st 2"):
        run(f"DihedralMolecules {line}")
        assert table("dihedral.txt").tolist() == [[1, 90]]


def test_bond_lengths(run):
    run("BondLength run.vcf 0.4 b.txt Rod Hook -d d.txt 1 99")
    bonds, distances = table("b.txt"), table("d.txt")
    assert bonds.shape == (12, 5)
    np.testing.assert_array_equal(bonds[2:4], [[1, np.nan, 1, 1, 0], [1.4, np.nan, 0, 0, 1]])
    assert distances[3:5].tolist() == [[1.4, 0, 1], [1.8, 1, 0]]


def test_average(run):
    Path("series.txt").write_text("# t y\n0 99\n1 1\n2 3\n\n3 5\n4 7\n")
    assert run("Average series.txt 2 1 2") == "   2 4.000000 2.000000 1.600000\n"


@pytest.mark.parametrize("text", [AGGREGATES, VERSION_4])
def test_size_distributions(run, text):
    Path("run.agg").write_text(text)
    run("DistrAgg run.agg d.txt a.txt -c c.txt 3 1")
    assert table("d.txt")[:, [0, 2, 8, 9, 10]].tolist() == [
        [1, 0.111111, 1, 0, 1],
        [2, 0.388889, 1, 1, 1],
        [3, 0.5, 1, 1, 2],
    ]
    assert Path("c.txt").read_text().split()[-6:] == [
        "0.00000",
        "?",
        "1.00000",
        "0.50000",
        "1.00000",
        "?",
    ]
    run("DistrAgg run.agg d.txt a.txt --only Rod")
    assert table("a.txt").tolist() == [[1, 2, 2, 2, 2, 1, 1, 1, 1]]
    assert footer("a.txt") == [2, 2, 2, 2, 2, 2, 0, 1, 1, 0.25]


def test_gyration(run):
    run("GyrationMolecules run.vcf g Rod Hook -bt T")
    assert table("g-Rod.txt")[0, :5].tolist() == [1, 0.625, 0.625, 0.625, 1]
    assert table("g-Hook.txt")[0, 1] == pytest.approx(radius(FIRST[2:5]), abs=1e-5)
    run("GyrationAggregates run.vcf run.agg g.txt -x Rod -ps sizes.txt")
    whole = [*FIRST[1:5], (-0.25, 2, 1), (-1.5, 2, 1)]
    assert table("g.txt")[0, 1] == pytest.approx(radius(whole), abs=1e-5)
    assert table("sizes.txt")[:, [0, 1, 2, -1]].tolist() == [[2, 1, 1, 1], [3, 1, 2, 1]]


def test_densities(run):
    run("DensityAggregates run.vcf run.agg 1 out 3 -x Rod")
    assert table("out3.rho")[:, 3::4].sum(axis=0).tolist() == [0, 1, 3, 1]
    assert table("out3.rho")[:, 0].tolist() == [0.5, 1.5, 2.5, 3.5, 4.5]
    for centres in ("Hook 1", "1 x"):
        run(f"DensityMolecules run.vcf 0.25 out Rod Hook -c {centres}")
        assert table("outHook.rho")[0, [0, 7]].tolist() == [0.125, 1]
        assert table("outRod.rho")[2, 11] == 2


def test_a_size_that_never_occurs_has_a_file_without_rows(run, tool):
    status, _, messages = tool("DensityAggregates run.vcf run.agg 1 out 2 9")
    assert (status, messages) == (0, "colmol: warning: no aggregate has the size 9\n")
    assert all(line.startswith("#") for line in Path("out9.rho").read_text().splitlines())
    assert len(table("out2.rho")) == 5


def test_a_molecule_type_without_the_chosen_beads_has_no_shape(run, tool):
    status, _, messages = tool("GyrationMolecules run.vcf g Hook Rod -bt H+")
    assert (status, "every Rod molecule lacks" in messages) == (0, True)
    assert np.isnan(table("g-Rod.txt")[:, 1:]).all()
    assert table("g-Hook.txt")[:, 1].tolist() == [0, 0]


def test_potential(run):
    run("PotentialAggregates run.vcf run.agg 1 u 2 -m Rod")
    found = colmol.potential_profile("run.vcf", "run.agg", bin_width=1, sizes=3)
    np.testing.assert_allclose(table("uRod_2.txt").T, [[1, 2, 3], found.potential[0]], atol=1e-12)


def test_a_potential_without_some_charges_is_not_silent(run, tool):
    Path("dry.vcf").write_text(frames_of([1, 2, 3, 4, 6, 7, 8, 9]))
    status, _, messages = tool("PotentialAggregates dry.vcf run.agg 1 u 3")
    assert (status, "lacks some charged beads" in messages) == (0, True)


def test_pair_correlation(run):
    run("PairCorrel run.vcf 1 g.txt I H+")
    expected = [0.5, np.nan, 1000 / (4 / 3 * np.pi), np.nan]
    np.testing.assert_allclose(table("g.txt")[0], expected, atol=1e-6)
    assert len(table("g.txt")) == 5


def test_types_without_coordinates_are_not_seen(run):
    run("DensityAggregates tails.vcf run.agg 1 out 2")
    assert table("out2.rho").shape == (5, 5)
    assert table("out2.rho")[:, 3].sum() == 5
    run("GyrationAggregates tails.vcf run.agg g.txt -n 2 2")
    assert footer("g.txt")[0] == 5
    assert table("g.txt")[0, 1] == pytest.approx(
        radius([*FIRST[2:5], (-0.25, 2, 1), (-1.5, 2, 1)]), abs=1e-5
    )
    run("AngleMolecules tails.vcf Hook -a out.txt 2 1 3")
    assert table("out.txt")[0].tolist() == [1, 45]
    run("Aggregates tails.vcf 0.8 1 out.agg T -j out.vcf")
    assert "\n3 : 2 4 7\n   0 :\n" in Path("out.agg").read_text()
    assert coordinates("out.vcf")[:7, 0].tolist() == [2, 3, 4, 6, 7, 8, 9]


def test_selected_coordinates_and_configs(run):
    run("SelectedVcf run.vcf out.vcf W I -r -x Rod -sk 1 -xyz out.xyz --join")
    assert coordinates("out.vcf").tolist() == [[i, *FIRST[i]] for i in range(1, 5)]
    run("Config_from_xyz out.xyz")
    lines = Path("CONFIG").read_text().splitlines()
    assert (lines[2], lines[5], len(lines)) == ("x 0 0", "H+ 1", 5 + 2 * 8)
    for option, frame in (("", SECOND), ("-st 1", FIRST)):
        run(f"Config run.vcf {option}")
        assert (*map(float, Path("CONFIG").read_text().split()[-3:]),) == frame[-1]


def test_runs_are_joined_with_the_numbers_of_the_first(run):
    swapped = "atom 0 name I\natom 5 name W\n"
    Path("other.vsf").write_text(STRUCTURE + swapped)
    run("JoinRuns run.vcf run.vcf other.vsf out.vcf I -st1 2 -sk2 1")
    assert coordinates("out.vcf").tolist() == [[5, *FIRST[5]], [5, *FIRST[0]]]


def test_a_transformed_structure_lists_every_bead(run):
    run("TransformVsf out.vsf")
    lines = Path("out.vsf").read_text().splitlines()
    assert (lines[0], len(lines)) == ("atom 0 name W mass 1.0 charge 0.0", 15)


def write_history(version):
    """Three free beads, two of them of the second species, at (k, k, k) with velocity (1, 2, 3)."""
    beads = [struct.pack("4i", k, min(k, 2), 0, 0) for k in (1, 2, 3)]
    title, box = b" " * 80, (8, 8, 8)
    if version == 7:
        records = [struct.pack("=2iq2i80s9i", 1, 8, 0, 1, 0, title, 2, 0, 3, 3, 0, 1, 0, 0, 0)]
        records += [struct.pack("=8s3di", name.ljust(8), 1, 1, 0, 0) for name in (b"A", b"B")]
        records += [*beads, struct.pack("=di6d3i", 0, 3, *box, 0, 0, 0, 1, 2, 3)]
        records += [struct.pack("6d", *[k - 4] * 3, 1, 2, 3) for k in (1, 2, 3)]
    else:
        records = [struct.pack("6i", 2, 0, 3, 3, 3, 0), struct.pack("4d", *box, 512)]
        records += [struct.pack("4i", 1, 0, 0, 0)] * (version == 6)
        records += [struct.pack("=8s2di", name.ljust(8), 1, 1, 0) for name in (b"A", b"B")]
        records += [title, *beads, struct.pack("5d", 0, 3, *box) + bytes(24 * (version == 6))]
        records += [struct.pack("7d", k, k, k, k, 1, 2, 3) for k in (1, 2, 3)]
        records = [x.join([struct.pack("i", len(x))] * 2) for x in records]
    Path("HISTORY").write_bytes(b"".join(records))


@pytest.mark.parametrize(
    ("version", "words", "structure", "frames", "last"),
    [
        (5, "1", "dl_meso.vsf", "All.vcf", [3, 3, 3]),
        (6, "1", "dl_meso.vsf", "All.vcf", [2, 3, 3, 3]),
        (7, "-sc", "traject.vsf", "traject.vcf", [2, 3, 3, 3, 1, 2, 3]),
        (7, "", "traject.vtf", "traject.vtf", [2, 3, 3, 3, 1, 2, 3]),
    ],
)
def test_history_is_converted(run, version, words, structure, frames, last):
    write_history(version)
    run(f"traject-v2_{version} {words}")
    assert Path(structure).read_text().startswith("atom default name B ")
    assert coordinates(frames)[-1].tolist() == last
    run(f"SelectedVcf {frames} out.vcf A -i {structure}")
    assert coordinates("out.vcf").tolist() == [0, 1, 1, 1]


def test_help_and_the_standard_options(run):
    assert run("") == run("-h")
    for name, utility in UTILITIES.items():
        assert f"\n  {name} " in run("")
        assert all(f"\n  {flag} " in run(f"{name} -h") for flag in utility.options)
    brief, detailed = (run(f"Config run.vcf --script {flag}") for flag in ("-v", "-V"))
    assert "T: 7 beads" in brief
    assert "Rod: 2 molecules" in brief
    assert "resid 4: 8 9" in detailed
    assert "resid" not in brief
    assert run("Config run.vcf -V -s") == ""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Agregates", "did you mean 'Aggregates'"),
        ("JoinRuns --joined", "did you mean '--join'"),
        ("PairCorrel run.vcf 1 out Z", "no bead type 'Z' (there are W, H+, T, I)"),
        ("PairCorrel tails.vcf 1 out W", "no bead type 'W' (there are T)"),
        ("GyrationMolecules run.vcf out Rd", "no molecule type 'Rd' (there are Hook, Rod)"),
        ("DistrAgg run.agg a b -m Rd", "no molecule type 'Rd' (there are Hook, Rod)"),
        ("PairCorrel run.vcf 1 out", "BEAD_TYPES is missing"),
        ("SelectedVcf run.vcf out.vcf", "BEAD_TYPES is missing"),
        ("PairCorrel run.vcf -1 out T", "WIDTH must be a positive number, not '-1'"),
        ("PairCorrel run.vcf 1 out T -st 0", "must be a whole number, at least 1, not '0'"),
        ("PairCorrel run.vcf 1 out T -st 3", "run.vcf: -st 3 is beyond its 2 frames"),
        ("PairCorrel run.vcf 1 out T -st 1 -st 2", "-st is given twice"),
        ("PairCorrel none.vcf 1 out T", "none.vcf: there is no such file"),
        ("DensityAggregates run.vcf run.agg 1 out 2 -n 1 3", "'3' is one word too many"),
        ("DensityAggregates run.vcf run.agg 1 out 9", "every aggregate is absent or left out"),
        ("DensityMolecules run.vcf 1 out Rod -c 1 2 3", "-c takes pairs"),
        ("Aggregates run.vcf 1 1 out.txt T", "ends in .agg"),
        ("Aggregates-NotSameBeads run.vcf 1 1 out.agg T", "at least two"),
        ("AngleMolecules run.vcf Rod", "Rod has no bead 3"),
        ("AngleMolecules run.vcf Hook -a out 1 2", "groups of 3"),
        ("DistrAgg run.agg a b -m Rod -c c 1", "-c needs two molecule types"),
        ("DistrAgg run.agg a b -n 3 2", "leaves no size"),
        ("DistrAgg run.agg a a", "two outputs have this name"),
        ("SelectedVcf run.vcf ./run.vcf T", "may not replace an input"),
        ("TransformVsf traject.vsf", "may not replace an input"),
        ("GyrationAggregates run.vcf apart.agg out", "do not belong to this trajectory"),
        ("DistrAgg larger.agg a b", "does not belong to this structure"),
        ("DistrAgg smaller.agg a b", "does not belong to traject.vsf"),
        ("traject-v2_5 1", "there is neither HISTORY nor HISTORY0000"),
    ],
)
def test_bad_input_gives_one_message_and_changes_no_file(run, tool, line, message):
    Path("apart.agg").write_text(VERSION_4.replace("2 7\n1 : 4", "4 7\n1 : 2"))
    Path("larger.agg").write_text(VERSION_4.replace("1 : 4", "1 : 5"))
    Path("smaller.agg").write_text(VERSION_4.replace("2\n2 : 2 7\n1 : 4", "1\n2 : 2 7"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, printed, messages = tool(line)
    assert (status, printed, messages.count("\n")) == (2, "", 1)
    assert message in messages
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
