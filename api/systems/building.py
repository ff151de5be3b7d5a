"""Boxes of built-in molecules, ready to run."""

import math
from collections.abc import Mapping

import numpy as np

from colmol.data.molecules import MOLECULES, WATERS, Molecule
from colmol.engine.base.memory_budget import require_room_for_atoms
from colmol.engine.base.validation import require_count, require_number
from colmol.engine.builders.liquids import cube_at_density, fill_cell
from colmol.engine.errors import InputError, require_choice, require_kind
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell, require_cell
from colmol.engine.system.system import System
from colmol.io.tinker.built_in import molecule_template, parameter_sets, with_force_field
from colmol.io.tinker.files.box import CELL_KEYWORDS
from colmol.io.tinker.files.finding import built_in_sets
from colmol.io.tinker.keys.grammar import parse_lines
from colmol.io.tinker.keys.keywords import Keywords
from colmol.io.tinker.loading import merge_keywords


def build(
    contents: Mapping[str, int],
    *,
    density: float | None = None,
    cell: Cell | None = None,
    cutoff: float | None = None,
    rigid: bool | None = None,
    seed: int = 0,
    keywords: str = "",
) -> Setup:
    """Fill a box with built-in molecules, as in ``build({"tip3p": 500, "Na+": 4, "Cl-": 4})``.

    Van der Waals forces have a tail correction, and electrostatics use particle-mesh Ewald. The
    molecules start on a lattice, so the first picoseconds of a run are no liquid yet.

    Parameters
    ----------
    contents : mapping of str to int
        The count of each molecule, in the order of the atoms: one of the water models "amoeba",
        "tip3p", "spce" and "tip4p2005"; "argon"; and the ions from "Li+" to "Cs+" and from "F-" to
        "I-". Ions take the parameters that go with the water, or with TIP3P if there is none.
    density : float, optional
        The density in g/cm³, which sets the edge of a cubic box. By default it is the liquid's.
    cell : Cell, optional
        A periodic cell to fill, instead of a cube at `density`.
    cutoff : float, optional
        The cutoff in Å of van der Waals forces and of the real-space sum, by default 9 Å. The
        real-space sum of "amoeba" ends at 7 Å at most.
    rigid : bool, optional
        Whether constraints keep the water rigid. By default "amoeba" is flexible and the other
        models are rigid. "tip4p2005" must be rigid.
    seed : int, default 0
        The seed of the molecules' lattice sites and orientations.
    keywords : str, default ""
        Lines of a Tinker key file, which override these choices. They cannot set the cell or the
        parameter files.

    Returns
    -------
    Setup
        The system, without velocities, and its model.

    Raises
    ------
    InputError
        If the molecules are unknown, do not mix or do not fit, or both `density` and `cell` are
        given.

    References
    ----------
    .. [1] TIP3P: W. L. Jorgensen et al., J. Chem. Phys. 79, 926 (1983).
    .. [2] SPC/E: H. J. C. Berendsen, J. R. Grigera and T. P. Straatsma, J. Phys. Chem. 91, 6269
       (1987).
    .. [3] TIP4P/2005: J. L. F. Abascal and C. Vega, J. Chem. Phys. 123, 234505 (2005).
    .. [4] AMOEBA: P. Ren and J. W. Ponder, J. Phys. Chem. B 107, 5933 (2003).
    """
    molecules = _molecules(contents)
    polarizable = WATERS["amoeba"] in molecules
    rigid = not polarizable if rigid is None else rigid
    sets = parameter_sets(molecules, rigid)
    files = [built_in_sets()[name] for name in sets]
    require_kind("keywords", keywords, str, "text")
    own = list(parse_lines(keywords.splitlines(), "keywords", in_key_file=True))
    for line in Keywords(own).lines("parameters", *CELL_KEYWORDS):
        raise line.error("build takes the cell and the parameters from its other arguments")
    for name, value in {"density": density, "cutoff": cutoff}.items():
        if value is not None:
            require_number(name, value)
            if value <= 0:
                raise InputError(f"{name}={value} must be a positive number")
    require_count("seed", seed, 0)
    built_in = merge_keywords(files, [])
    copies = [
        (molecule_template(molecule, built_in), count) for molecule, count in molecules.items()
    ]
    if cell is not None and density is not None:
        raise InputError("give either a density or a cell, not both")
    require_cell(cell := _cube(molecules, copies, density) if cell is None else cell)
    system = fill_cell(copies, cell, seed)
    return with_force_field(
        system, files, own, cutoff=cutoff, rigid=bool(rigid), polarizable=polarizable
    )


def _molecules(contents: Mapping[str, int]) -> dict[Molecule, int]:
    if not isinstance(contents, Mapping):
        raise InputError(
            f"contents must map names to counts, as {{'tip3p': 216}}, not {contents!r}"
        )
    spelt = {name.lower(): name for name in MOLECULES}
    molecules: dict[Molecule, int] = {}
    for given, count in contents.items():
        name = spelt.get(str(given).lower().replace("/", ""), given)
        require_choice("the molecule", name, MOLECULES)
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"the count of {name} must be whole and not negative, not {count!r}")
        if count:
            molecules[MOLECULES[name]] = molecules.get(MOLECULES[name], 0) + int(count)
    if not molecules:
        raise InputError("there are no molecules to build a box of")
    require_room_for_atoms(sum(len(x.types) * count for x, count in molecules.items()))
    return molecules


def _cube(
    molecules: Mapping[Molecule, int], copies: list[tuple[System, int]], density: float | None
) -> Cell:
    if density is not None:
        return cube_at_density(copies, density)
    if not any(molecule.parameters for molecule in molecules):
        raise InputError("ions without a solvent need a density or a cell")
    return Cell.orthorhombic(math.cbrt(sum(n * x.volume for x, n in molecules.items())))
