import random
import time
import warnings

import pytest

import colmol
from colmol.engine.errors import InputError, InputWarning
from colmol.io.molsim.namelist.groups import InputFile


@pytest.fixture
def read(tmp_path):
    def group(name, text, **options):
        (tmp_path / "a.in").write_text(text)
        return InputFile(tmp_path / "a.in").group(name, **options)

    return group


def test_groups_come_in_any_order_and_case_and_the_first_counts(read):
    text = """Don't mind this. ! &nmlSystem temp = 1 /
    &nmlObsolete what = ever
    &NMLSYSTEM TxTitle = 'a/b = (1,6,12) ! it''s &nmlScale', TEMP = 2 ! 3 /
      temp = 25d-1 lcont = .t. laver=F &end
    &nmlSystem temp = 4 /"""
    group = read("nmlSystem", text)
    assert group.text("txtitle") == "a/b = (1,6,12) ! it's &nmlScale"
    assert (group.real("temp"), group.flag("lcont"), group.flag("laver")) == (2.5, True, False)
    assert group.message("temp", "cause").endswith("a.in:4: &nmlSystem temp: cause")


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("zat = 0.0 -0.75, 1.5+2", "zat", {(1,): 0, (2,): -0.75, (3,): 150}),
        ("zat = 3*-2., zat(2) = 1", "zat", {(1,): -2, (2,): 1, (3,): -2}),
        ("zat = 1, 2, 3 zat = , 5,, ", "zat", {(1,): 1, (2,): 5, (3,): 3}),
        ("zat = 2*, 7", "zat", {(3,): 7}),
        ("zat(1:5:2) = 1 2", "zat", {(1,): 1, (3,): 2}),
        ("txpt = 2*'a b' \"c \"", "txpt", {(1,): "a b", (2,): "a b", (3,): "c"}),
        ("rain(3,1,2) = 1, 2", "rain", {(3, 1, 2): 1, (1, 2, 2): 2}),
        ("rain(:,4,1) = 1 2", "rain", {(1, 4, 1): 1, (2, 4, 1): 2}),
        ("npptct(2,1:2) = 4, 5", "npptct", {(2, 1): 4, (2, 2): 5}),
        ("npptct( 1, 2) = 0,4", "npptct", {(1, 2): 0, (2, 2): 4}),
        ("nbranch = 3, 2", "nbranch", {(0,): 3, (1,): 2}),
    ],
)
def test_lists_fill_arrays_as_in_fortran(read, text, name, values):
    assert read("nmlParticle", f"&nmlParticle {text} /").given(name) == values


def test_derived_types_are_filled_by_component_or_by_name(read):
    group = read(
        "nmlPotentialChain", "&nmlPotentialChain bond = 2.4, 4, 5., 1. angle%eq = 90, 120/"
    )
    assert group.given("bond%k") == {(1,): 2.4, (2,): 1}
    assert group.given("bond%p") == {(1,): 4}
    assert group.given("angle%eq") == {(1,): 90, (2,): 120}
    group = read("nmlDist", "&nmlDist vtype(2) = .true., , , 50, vtype(4:5)%l = t, f /")
    assert group.given("vtype%l") == {(2,): True, (4,): True, (5,): False}
    assert (group.given("vtype%min"), group.given("vtype%nbin")) == ({}, {(2,): 50})


def test_a_list_runs_on_through_an_array_whose_size_other_groups_give(read):
    group = read("nmlCopolymerSequence", "&nmlCopolymerSequence iptsegct = 1 2 2 /", rows=2)
    assert group.given("iptsegct") == {(1, 1): 1, (2, 1): 2, (1, 2): 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tmep = 3 /", "a.in:2: &nmlSystem tmep: there is no such variable; did you mean 'temp'"),
        ("rcut = 3 /", "rcut: there is no such variable; it belongs in &nmlPotential"),
        ("temp = 298,5 /", "temp: there are more values than elements, from 5 on"),
        ("boxlen = 4*1. /", "boxlen: there are more values"),
        ("boxlen = 999999999999*1. /", "more than a group can hold"),
        ("boxlen = 999999999999*, 1 /", "more than a group can hold"),
        ("boxlen = 0*1. /", "no repeat count"),
        ("boxlen(999999999999) = 1 /", "the index 999999999999 is not from 1 to 3"),
        ("boxlen(1,1) = 1 /", "the number of its indices is 1"),
        ("boxlen(a) = 1 /", "'a' is no index"),
        ("boxlen(3:1) = 1 /", "is empty"),
        ("temp%k = 1 /", "there is no component 'k'"),
        ("nstep1 = 1.5 /", "nstep1: expected a whole number, not 1.5"),
        ("temp = 1e999 /", "expected a number"),
        ("temp = 596/2, iseed = 1 /", "'/' ends the group"),
        ("laver = yes /", "expected .true. or .false."),
        ("txbc = ‘xyz’ /", "expected text in straight quotes"),
        ("txbc = 'xyz,\n txstart = 'zero' /", "a.in:2: &nmlSystem txbc: a quote is not closed"),
        ("temp 298 /", "expected a name and '='"),
        ("temp = 298\n&nmlScale /", "a.in:1: &nmlSystem does not end with '/'"),
    ],
)
def test_a_mistake_is_named_with_its_line_at_once(read, text, message):
    began = time.perf_counter()
    with pytest.raises(InputError) as caught:
        read("nmlSystem", f"&nmlSystem\n{text}")
    assert message in str(caught.value)
    assert time.perf_counter() - began < 1


def test_other_encodings_and_line_ends_give_the_same_start(write):
    path = write()
    expected = colmol.load(path).system.position
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert (colmol.load(path.rename(path.with_suffix(".txt"))).system.position == expected).all()


def damaged_texts(text, seed, count):
    generator = random.Random(seed)
    junk = [
        *"'\"/&=*(),:%!-.\n ",
        "0",
        "-1",
        "1e300",
        "1e-300",
        "9" * 12,
        ".t.",
        "3*",
        "(0)",
        "nan",
    ]
    for _ in range(count):
        words = text.replace("=", " = ").replace(",", " , ").split(" ")
        for _ in range(generator.randint(1, 2)):
            numbers = [k for k, word in enumerate(words) if word[:1].isdigit()]
            at = generator.choice(numbers if generator.random() < 0.6 else range(len(words)))
            words[at] = generator.choice(["", words[at]]) + generator.choice(["", *junk])
        yield " ".join(words)


def test_damaged_text_loads_or_gives_an_input_error(write):
    path = write(
        System="txensemb='npt', prsr=0.1, lstatic=.t., lti=.t.",
        Scale="scllen=1d-10, sclene=2479.",
        Particle="nct=1, ncct=2, npptct(1,1)=2,2, zat=1,-1, radat=1,2, sigat=2,3, epsat=1,1",
        Potential="txpot='(1,6,12)', npot(2)=1, ipot(1,2)=9, ucoff(1,2)=5., rcut=15, lewald=.t.,"
        " iewaldopt=3, uewaldtol=1d-3, relpermitt=80",
        PotentialChain="bond=2.,2,5., angle=0.001,2,170",
        MC="pvol=0.1, dvol=10, ppivot=1, drotpivot=90, lmcweight=.t.",
        MCWeight="ipmcw1=1, ipmcw2=2, txpotmcw='exponential', acoeffmcw=1,0.1,5",
        Static="lwidom1=.t., istatic=2",
        Widom1="nptset=2, iptset=1,2",
        ThermoInteg="lambda=0.5",
    )
    outcomes = set()
    for text in damaged_texts(path.read_text(), seed=1, count=150):
        path.write_text(text)
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("ignore", InputWarning)
            try:
                outcomes.add(colmol.load(path).system.n_atoms > 0)
            except InputError as error:
                assert str(error).startswith(str(path)), text
                outcomes.add(False)
    assert outcomes == {True, False}
