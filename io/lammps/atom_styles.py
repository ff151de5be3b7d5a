"""The atom styles of LAMMPS: what the columns of a data file's Atoms mean."""

import itertools
from collections.abc import Iterator

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.lammps.data_sections import Sections
from colmol.io.text.rows import is_whole
from colmol.io.text.scanning import warn

Columns = tuple[str, ...]

_STYLES: dict[str, Columns] = {
    style: tuple(columns.split())
    for styles, columns in {
        "atomic oxdna": "id type x y z",
        "charge": "id type charge x y z",
        "bond angle molecular": "id molecule type x y z",
        "full amoeba": "id molecule type charge x y z",
        "sphere": "id type diameter density x y z",
        "bpm/sphere": "id molecule type diameter density x y z",
        "ellipsoid": "id type ellipsoidflag density x y z",
        "body": "id type bodyflag mass x y z",
        "dipole": "id type charge x y z mux muy muz",
        "spin": "id type x y z spx spy spz sp",
        "electron": "id type charge espin eradius x y z",
        "dpd": "id type theta x y z",
        "edpd": "id type temperature cv x y z",
        "mdpd": "id type rho x y z",
        "sph": "id type rho esph cv x y z",
    }.items()
    for style in styles.split()
}
_ACCELERATED = ("/kk", "/omp", "/gpu", "/opt", "/intel")
# write_data says only "hybrid", so its columns are tried against mixtures of these.
_USUAL_PARTS = ("molecular", "charge", "full", "sphere", "ellipsoid", "dipole")
_MOST_PARTS = 3
IMAGES = ("ix", "iy", "iz")
MOST = 2**31 - 1


def columns_of(sections: Sections) -> Columns:
    """Return the names of all the columns; "-" is one whose meaning the file leaves open."""
    atoms = sections.tables["Atoms"]
    n_fields, named = int(atoms.n_fields[0]), list(map(_plain, sections.style.lower().split()))
    if named == ["hybrid"]:
        return _agreed(sections)
    if not named:
        if len(fitting := _fitting_styles(sections)) != 1:
            styles = " or ".join(fitting) or "none of atomic, charge, molecular, full and sphere"
            raise InputError(
                f"the {n_fields} columns of these atoms fit the style {styles}; "
                "name it in a comment, as in 'Atoms # full'",
                atoms.path,
                sections.style_line,
            )
        named = fitting
    # A part may have arguments, such as the 1 of "sphere 1".
    parts = [x for x in named[1:] if not x.isdigit()] if named[0] == "hybrid" else named[:1]
    for part in (part for part in parts if part not in _STYLES):
        cause = f"the atom style '{part}' is not among {', '.join(_STYLES)} and hybrid"
        raise InputError(cause, atoms.path, sections.style_line)
    columns = _hybrid(*parts) if named[0] == "hybrid" else _STYLES[parts[0]]
    expected = f"{', '.join(columns)} and perhaps 3 image flags"
    atoms.require(np.isin(atoms.n_fields, (len(columns), len(columns) + 3)), expected)
    return columns if n_fields == len(columns) else columns + IMAGES


def types_in(sections: Sections, column: int) -> Floats:
    """Read a column as types, which may be given by their labels."""
    atoms = sections.tables["Atoms"]
    numbers = {label: number for number, label in sections.labels.items()}
    of_word = np.array([numbers.get(word, np.nan) for word in atoms.words.tolist()])
    word = atoms.word[:, column]
    return np.where(word < 0, atoms.value[:, column], of_word[word])


def _plain(style: str) -> str:
    """An accelerated style, such as full/kk, has the columns of the plain one."""
    return next((style.partition(end)[0] for end in _ACCELERATED if end in style), style)


def _hybrid(*parts: str) -> Columns:
    return tuple(dict.fromkeys(itertools.chain(*(_STYLES[part] for part in ("atomic", *parts)))))


def _fitting_styles(sections: Sections) -> list[str]:
    """Return the styles that the columns allow; only molecular ones can have bonds."""
    n_fields = sections.tables["Atoms"].n_fields[0]
    bonded = bool(sections.counts.get("bonds"))
    typed = [is_whole(types_in(sections, column), 1, sections.n_types).all() for column in (1, 2)]
    # As wide as `full`, but each atom has its own mass.
    sized = n_fields in (7, 10) and not bonded and typed[0]
    shaped = bool(sections.counts.get("ellipsoids"))
    fits = {
        "atomic": n_fields in (5, 8),
        "charge": n_fields in (6, 9) and not bonded and typed[0],
        "molecular": n_fields in (6, 9) and (bonded or typed[1]),
        "full": n_fields in (7, 10) and (bonded or typed[1]) and not shaped,
        "sphere": sized and not sections.masses and not shaped,
        "ellipsoid": sized and shaped,
    }
    return [style for style, fit in fits.items() if fit]


def _agreed(sections: Sections) -> Columns:
    """Return the columns on which all the hybrids that fit agree."""
    atoms, fitting = sections.tables["Atoms"], dict(_fitting_hybrids(sections))
    # write_data always adds the image flags.
    fitting = {x: parts for x, parts in fitting.items() if x[-3:] == IMAGES} or fitting
    if len(fitting) == 1:
        return next(iter(fitting))
    atoms.require(atoms.n_fields >= 5, "id, type, x, y, z and the columns of the hybrid's parts")
    agreed = [x[0] if len({*x}) == 1 else "-" for x in zip(*fitting, strict=True)]
    if not {"diameter", "ellipsoidflag"} & {*agreed}:
        agreed = ["-" if name == "density" else name for name in agreed]
    example = next(iter(fitting.values()), "sphere molecular")
    warn(
        "it does not name the parts of its style hybrid, so columns after z are passed over, "
        f"such as molecules or charges; name them in order, as in 'Atoms # hybrid {example}'",
        atoms.path,
        sections.style_line,
    )
    return tuple(agreed) or _STYLES["atomic"] + ("-",) * (int(atoms.n_fields[0]) - 5)


def _fitting_hybrids(sections: Sections) -> Iterator[tuple[Columns, str]]:
    n_fields, seen = sections.tables["Atoms"].n_fields[0], set()
    for count in range(1, _MOST_PARTS + 1):
        for parts in itertools.permutations(_USUAL_PARTS, count):
            columns = _hybrid(*parts)
            columns += IMAGES if n_fields == len(columns) + 3 else ()
            if len(columns) == n_fields and columns not in seen:
                seen.add(columns)
                if _allows(sections, columns):
                    yield columns, " ".join(parts)


def _allows(sections: Sections, columns: Columns) -> bool:
    values = dict(zip(columns, sections.tables["Atoms"].value.T, strict=False))
    velocities, sized = sections.tables.get("Velocities"), "density" in columns
    wholes = {"molecule": (0, MOST), "ellipsoidflag": (0, 1)} | dict.fromkeys(IMAGES, (-MOST, MOST))
    return bool(
        ("molecule" in columns or not sections.counts.get("bonds"))
        and ("ellipsoidflag" in columns) == ("ellipsoids" in sections.counts)
        and (sized or sections.masses)
        # Atoms with a size also have a spin.
        and (velocities is None or (velocities.n_fields[0] >= 7) == sized)
        and all(is_whole(values[x], *limits).all() for x, limits in wholes.items() if x in values)
        and np.all(values.get("diameter", 0) >= 0)
        and np.all(values.get("density", 1) > 0)
    )
