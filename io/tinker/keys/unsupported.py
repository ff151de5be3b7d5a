"""Input that would change the energy in a way that is not implemented, found before it does."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from colmol.engine.errors import InputError
from colmol.engine.terms.nonbonded.van_der_waals import POTENTIALS, SOFT_POTENTIALS
from colmol.io.tinker.assignment import Assignment
from colmol.io.tinker.connectivity import Whole, distinct_rows
from colmol.io.tinker.keys.grammar import Line
from colmol.io.tinker.keys.records import Indices
from colmol.io.tinker.ligand import lambda_of
from colmol.io.tinker.terms.polarizabilities import is_polarizable, read_polarize

Finding = tuple[Line, str]


class _Term(NamedTuple):
    """A kind of record, and the rows of classes or types that it would be looked up by."""

    keyword: str
    switches: str
    description: str
    keys: Callable[[Assignment], Whole]


def _classes(job: Assignment) -> Whole:
    return job.atom_class[:, None]


def _bonds(job: Assignment) -> Whole:
    return job.atom_class[job.graph.bonds]


def _angles(job: Assignment) -> Whole:
    return job.atom_class[job.graph.angles]


def _branches(job: Assignment) -> Whole:
    return job.atom_class[job.graph.degree > 2, None]


def _bonds_and_substituents(job: Assignment) -> Whole:
    return np.concatenate([_angles(job), job.atom_class[job.graph.paths(4)[:, [0, 1, 3]]]])


_TERMS = (
    _Term("chgpen", "multipoleterm polarizeterm", "charge penetration", _classes),
    _Term("exchpol", "polarizeterm", "exchange polarization", _classes),
    _Term("repulsion", "repulsionterm", "Pauli repulsion", _classes),
    _Term("dispersion", "dispersionterm", "damped dispersion", _classes),
    _Term("chgtrn", "chgtrnterm", "charge transfer", _classes),
    _Term("bndcflux", "chgflxterm", "charge flux", _bonds),
    _Term("angcflux", "chgflxterm", "charge flux", _angles),
    _Term("angang", "angangterm", "the angle-angle term", _branches),
    _Term("electneg", "bondterm", "the electronegativity correction", _bonds_and_substituents),
)


def refuse_unsupported(job: Assignment, *handled: str) -> None:
    """Raise one error that names everything which applies to this system and is not implemented."""
    findings = [*_by_keyword(job), *_by_record(job), *_van_der_waals(job), *_polarization(job)]
    if "chgpen" in handled and lambda_of(job, "ele") != 1:
        findings.append((job.keywords.lines("ele-lambda")[-1], "scaling with charge penetration"))
    findings = [(line, what) for line, what in findings if line.keyword not in handled]
    if findings:
        causes = (
            line.message(f"not implemented: {what} ('{line.keyword}')") for line, what in findings
        )
        raise InputError("\n".join(causes))


def _by_keyword(job: Assignment) -> Iterator[Finding]:
    keywords = job.keywords
    line = keywords.last("forcefield")
    if line and line.option.startswith("mmff"):
        yield line, "the MMFF94 force field"
    for switch, what in {
        "metalterm": "the metal term",
        "rxnfieldterm": "the reaction field",
    }.items():
        if keywords.is_on(switch):
            yield keywords.lines(switch)[-1], what
    always = {
        "solvate": "implicit solvation, which this line turns on whatever the switches say",
        "smoothing": "potential smoothing",
        "mutate": "the mutation of atoms",
        "mlpot": "Tinker-HP's neural potentials",
    }
    for keyword, what in always.items():
        if line := keywords.last(keyword):
            yield line, what
    if (line := keywords.last("pisystem")) and any(
        map(keywords.is_on, ("bondterm", "torsionterm"))
    ):
        yield line, "the pi-system calculation"


def _by_record(job: Assignment) -> Iterator[Finding]:
    for keyword, switches, description, keys in _TERMS:
        if keyword in job.keywords and any(map(job.keywords.is_on, switches.split())):
            records = job.records(keyword)
            found = (records.first(key) for key in _distinct(keys(job)))
            if record := next((x for x in (*records.by_atom, *found) if x and any(x.values)), None):
                yield record.line, description


def _van_der_waals(job: Assignment) -> Iterator[Finding]:
    if not job.keywords.is_on("vdwterm"):
        return
    line = job.keywords.last("vdwtype")
    if line and line.option.startswith("mm3"):
        yield line, "the MM3-hbond potential"
        return
    potential = job.keywords.choice("vdwtype", POTENTIALS)
    if potential not in SOFT_POTENTIALS and lambda_of(job, "vdw") != 1:
        yield job.keywords.lines("vdw-lambda")[-1], f"a soft core for the {potential} potential"


def _polarization(job: Assignment) -> Iterator[Finding]:
    if not is_polarizable(job):
        return
    keywords, records = job.keywords, job.records("polarize")
    types = np.unique(job.topology.type).tolist()
    used = [*records.by_atom, *filter(None, (records.first((x,)) for x in types))]
    pairs = (x for x in job.records("polpair").by_class if set(x.indices) <= set(types))
    damped = [x for x in used if read_polarize(x).direct_damping]
    for record in [*damped, *(x for x in pairs if x.values[1])][:1]:
        yield record.line, "the direct damping of AMOEBA+"
    if job.topology.charge.any() and not keywords.numeric_lines("multipole"):
        yield used[0].line, "polarization by 'charge' records; give them as 'multipole' records"


def _distinct(keys: Whole) -> Iterator[Indices]:
    return map(tuple, keys[distinct_rows(keys)[0]].tolist())
