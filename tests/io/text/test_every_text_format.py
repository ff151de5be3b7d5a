"""What holds for every reader: habits of saving change nothing, and damage gets one message."""

import functools
import re
import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from damage import count_refusals
from text_samples import SAMPLES, read_sample, write_sample

from colmol.engine.errors import InputError, InputWarning

FIXED_COLUMNS = {"a.pdb", "prepared.pdb", "a.sdf", "a.gro", "a.mdcrd", "a.prmtop"}
REAL = re.compile(r"(?<![\w.])[0-9]+\.[0-9]+(?![\w.])")


def from_notepad(text):
    return text.replace("Untitled", "Ångström").replace("\n", "\r\n").rstrip().encode("utf-16")


def from_dos(text):
    return (text.replace("Untitled", "Ångström").replace("\n", " \r\n") + "\r\n\x1a").encode(
        "latin-1"
    )


def from_a_web_page(text):
    return re.sub(r"-(?=[0-9]+\.)", "−", text.replace(" ", "\xa0")).encode("utf-8-sig")


def outcome(path, content):
    """Return what is read, or the message, which must name the file and a line."""
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    try:
        return read_sample(path)
    except InputError as error:
        assert re.match(rf"{re.escape(str(path))}:[0-9]+: ", str(error))
        return str(error)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return functools.cache(lambda x: read_sample(write_sample(tmp_path_factory.mktemp("clean"), x)))


@pytest.mark.parametrize("name", SAMPLES)
def test_habits_of_saving_give_the_same_or_name_the_line(tmp_path, clean, name):
    path, text = write_sample(tmp_path / "my files (é 2)", name), SAMPLES[name]
    for habit in (from_notepad, from_dos, from_a_web_page):
        assert outcome(path, habit(text)) == clean(name), habit.__name__
    found = outcome(path, re.sub(" +", "\t", text))
    assert "replace the tabs" in found if name in FIXED_COLUMNS else found == clean(name)
    if name not in {*FIXED_COLUMNS, "prepared.cif", "sweep.toml"}:
        assert outcome(path, REAL.sub(r"\g<0>D0", text)) == clean(name)
    # In TOML a comma parts two numbers, OpenMM names no line, and an .agg has no reals.
    if name not in ("prepared.cif", "sweep.toml", "a.agg"):
        assert isinstance(outcome(path, re.sub(r"(?<=[0-9])\.(?=[0-9]*[58])", ",", text)), str)
    if name != "prepared.cif":
        found = outcome(path, text.replace("\n", "\n\n"))
        assert isinstance(found, str) or found == clean(name)


@pytest.mark.parametrize(
    "name",
    ["restart.dyn", "molsim.lib", "a.in", "a.data", "a.cif", "a.psf", "a.prmtop", "series.csv"],
)
def test_keywords_may_be_in_capitals(tmp_path, clean, name):
    assert outcome(write_sample(tmp_path, name), SAMPLES[name].upper()) == clean(name)


@pytest.mark.parametrize("name", ["water.key", "a.vsf"])
def test_a_file_that_is_implied_may_have_its_extension_in_capitals(tmp_path, clean, name):
    main = {"water.key": "water.xyz", "a.vsf": "a.vcf"}[name]
    path = write_sample(tmp_path, main)
    (tmp_path / name).rename((tmp_path / name).with_suffix(Path(name).suffix.upper()))
    assert read_sample(path) == clean(main)


@pytest.mark.parametrize("name", ["a.bar", "a.grid", "a.gro", "series.csv", "water.arc", "a.mdcrd"])
def test_a_file_that_is_cut_in_its_last_line_is_not_taken_in_silence(tmp_path, name):
    (path := write_sample(tmp_path, name)).write_text(SAMPLES[name][:-3])
    with pytest.warns(InputWarning, match=rf"{name}:[0-9]+: .* cut"):
        read_sample(path)


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:::openmm")
@pytest.mark.parametrize("name", SAMPLES)
def test_damage_is_never_a_crash(tmp_path, name):
    def read(path):
        try:
            return read_sample(path)
        except InputError as error:
            # A file that goes with this one may be the first to show the damage.
            raise InputError(str(error).replace(f"{tmp_path}/", f"{name} or ")) from None

    assert count_refusals(read, write_sample(tmp_path, name), 10) > 0


@contextmanager
def capped(megabytes=300, seconds=2):
    def stop(*_):
        pytest.fail("the reader did not stop at once")

    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits = resource.getrlimit(resource.RLIMIT_AS)
    handler = signal.signal(signal.SIGVTALRM, stop)
    resource.setrlimit(resource.RLIMIT_AS, (used + (megabytes << 20), limits[1]))
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.signal(signal.SIGVTALRM, handler)


# In each text, the number in braces becomes two billion, or the one after the bar.
CLAIMS = {
    "water.xyz": ["{3}  Untitled"],
    "water.arc": ["     1\n     {3}  Untitled"],
    "water.key": ["{cutoff 7.5|inactive -1 2000000000}", "{cutoff 7.5|ewald\npme-grid 100000}"],
    "restart.dyn": ["{3}  Untitled"],
    "ring.int": ["{4}  Untitled"],
    "crystal.frac": ["{3}  Untitled"],
    "a.bar": ["{2} 298"],
    "a.grid": ["{2} Untitled"],
    "a.in": ["nppt = {4}", "npt = {1}", "natpt = {1}", "ncct = {2}", "nct = {1}", "{3}*40"],
    "a.vtf": ["atom 0:{1}", "bond 0:{1}", "bond 0:{1|:2000000000}", "\n{2} 2.125"],
    "FIELD": ["species {2}", "0.000 {1}", "molecules {1}", "nummols {1}", "beads {2}", "bonds {1}"],
    "a.data": ["{2} atoms", "{1} bonds", "{2} atom types"],
    "a.lammpstrj": ["ATOMS\n{2}"],
    "plain.xyz": ["{2}\nUntitled"],
    "a.extxyz": ["pos:R:{3}"],
    "a.agg": ["Step: 1\n{2}", "{2} : 1 30"],
    "a.mol2": ["{2} 1 1 0", "2 {1} 1 0"],
    "v3000.mol": ["COUNTS {2}", "COUNTS 2 {1}"],
    "a.gro": ["Untitled\n    {3}"],
    "a.psf": ["{4} !NATOM", "{2} !NBOND"],
    "a.prmtop": ["{       3|99999999}       2       2", "3       2{       2|99999999}"],
}


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="the cap needs Linux")
@pytest.mark.parametrize("name", CLAIMS)
def test_a_huge_count_is_refused_at_once(tmp_path, clean, name):
    path = write_sample(tmp_path, name)
    clean(name)  # so that no library is loaded under the cap
    for lock in CLAIMS[name]:
        before, old, new, after = re.fullmatch(r"(?s)(.*){([^|]*)\|?(.*)}(.*)", lock).groups()
        text = SAMPLES[name].replace(
            before + old + after, before + (new or "2000000000") + after, 1
        )
        with capped():
            assert isinstance(outcome(path, text), str), lock
