"""How the files of each format begin. Formats with a package of their own tell it there."""

import re
from collections.abc import Callable

from colmol.io.files.locations import AnyPath
from colmol.io.text.lines import open_bytes, read_head

Test = Callable[[AnyPath], bool]

_NUMBER = r"[-+]?([0-9]++\.?+[0-9]*+|\.[0-9]++)([eEdD][-+]?[0-9]++)?"
_LINE = r"[^\n]*\n"
_COMMENTS = r"(\s|#[^\n]*+)*+"
_PDB_RECORDS = "HEADER|TITLE|COMPND|AUTHOR|EXPDTA|REMARK|SEQRES|CRYST1|MODEL"


def _text(pattern: str) -> Test:
    return lambda path: re.match(pattern, "\n".join(read_head(path))) is not None


def _bytes(pattern: bytes) -> Test:
    def test(path: AnyPath) -> bool:
        with open_bytes(path) as stream:
            return re.match(pattern, stream.read(32), re.DOTALL) is not None

    return test


def _any_line(pattern: str) -> Test:
    return lambda path: any(re.match(pattern, line) for line in read_head(path))


is_tinker = _text(
    rf"\s*+[0-9]+\b{_LINE}(( +{_NUMBER}){{6}} *\n)? *1 +[A-Za-z]\S*( +{_NUMBER}){{3}} +[0-9]+\s"
)
is_pdb = _text(rf"{_COMMENTS}(({_PDB_RECORDS})\b|(ATOM  |HETATM).{{24}}( *-?[0-9]+\.[0-9]+){{3}})")
is_mmcif = _text(rf"(?i){_COMMENTS}data_\S*\s{_COMMENTS}(_|loop_)")
is_mol2 = _any_line(r"(?i)\s*@<TRIPOS>MOLECULE")
is_sdf = _text(rf"({_LINE}){{3}}[ 0-9]{{6}}.*[Vv][23]000")
is_gro = _text(
    rf"{_LINE} *[0-9]+ *\n[- 0-9]{{4}}[0-9](?=.{{0,9}}[A-Za-z]).{{15}}( *-?[0-9]+\.[0-9]+){{3}}"
)
is_psf = _text(r"(?i)\s*+PSF\b[ A-Z]*\n\s*+[0-9]+ *!NTITLE")
is_prmtop = _text(r"(?i)\s*+%(VERSION|FLAG)\b")
is_mdcrd = _text(rf"{_LINE}([- 0-9]{{3}}[0-9]\.[0-9]{{3}}){{3,10}} *\n")
is_field = _any_line(r"(?i)\s*species\s+[0-9]+\s*$")
is_config = _text(rf"{_LINE} *[012] +[0-7]( +[0-9]+)? *\n *{_NUMBER}( +{_NUMBER}){{2}} *\n")
is_aggregate_file = _any_line(r"(# *)?(\S*/)?Aggregates(-NotSameBeads)? ")
# The length of the first record has 4 or 8 bytes, and is 84, the letter T.
is_dcd = _bytes(rb"(T\x00{3}|\x00{3}T|T\x00{7}|\x00{7}T)CORD")
is_xtc = _bytes(rb"\x00\x00\x07\xcb")
is_trr = _bytes(rb"\x00\x00\x07\xc9")
is_netcdf = _bytes(rb"CDF[\x01\x02]")

# These share their endings with formats that are read: .top, .crd and .nc.
NOT_READ = {
    "a topology of GROMACS": _any_line(r'\s*(\[ *(defaults|moleculetype|system) *\]|#include +")'),
    "a coordinate file of CHARMM": _text(rf"(\*{_LINE})+ *[0-9]+( +EXT)? *\n"),
    "a restart file of Amber": _text(
        rf"{_LINE} *[0-9]+( +\S+)* *\n([- 0-9]{{3}}[0-9]\.[0-9]{{7}}){{3,6}} *\n"
    ),
}
