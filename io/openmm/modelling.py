"""From a structure file to an OpenMM System, with OpenMM's modeller doing the chemistry."""

import io
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from colmol.engine.base.extras import require
from colmol.engine.base.units import GRAMS_PER_CC
from colmol.engine.errors import InputError, require_choice
from colmol.io.files.locations import AnyPath
from colmol.io.openmm.reading import NM, kind_of, plain
from colmol.io.recognition import format_of
from colmol.io.structures.pdb_reading import check_numbers
from colmol.io.text.lines import read_text

FORCE_FIELDS = {
    "amber14": ("amber14-all.xml", "amber14/tip3p.xml"),
    "charmm36": ("charmm36.xml", "charmm36/water.xml"),
    "amoeba2018": ("amoeba2018.xml",),
    "amoeba2013": ("amoeba2013.xml",),
}
# In Å. CHARMM's parameters were fitted with a longer cutoff, and a switch.
_CUTOFF, _CHARMM_CUTOFF, _CHARMM_SWITCH_WIDTH, _MULTIPOLE_CUTOFF = 9.0, 12.0, 2.0, 7.0
_EWALD_TOLERANCE = 5e-4
# In g/cm³. The cell of a crystal, whose file has one of several copies, is emptier than this.
_FILLED = 0.8
_SUFFIXES = {"pdb": ".pdb", "mmcif": ".cif"}
_READERS = {".pdb": "PDBFile", ".cif": "PDBxFile"}


def force_field_files(given: AnyPath | Sequence[AnyPath]) -> list[str]:
    files: list[str] = []
    for name in map(str, [given] if isinstance(given, str | PathLike) else given):
        if name.lower().endswith(".xml"):
            files.append(name)
        else:
            require_choice("the force field", name.lower(), FORCE_FIELDS)
            files += FORCE_FIELDS[name.lower()]
    if not files:
        raise InputError("no force field is given")
    return files


def build_system(
    path: AnyPath,
    files: list[str],
    *,
    padding: float | None,
    salt: float,
    ph: float,
    cutoff: float | None,
    seed: int,
) -> tuple[Any, Any, Any]:
    """Return OpenMM's system, topology and positions. Lengths are given in Å."""
    app, unit = require("openmm.app"), require("openmm.unit")
    modeller = read_modeller(path)
    with _explained("OpenMM cannot read the force field", ", ".join(files)):
        force_field = app.ForceField(*files)
    with _explained("OpenMM cannot apply the force field", path), _seeded(seed):
        # Given the force field, this would minimise with it, which is slow.
        modeller.addHydrogens(pH=ph)
        _add_sites(modeller, force_field)
        if padding is not None:
            water, strength = _water_model(force_field), salt * unit.molar
            modeller.addSolvent(force_field, water, padding=padding / NM, ionicStrength=strength)
        periodic = padding is not None or _fills_its_box(modeller.topology)
        if cutoff is not None and not periodic:
            raise InputError("a cutoff needs a box of solvent, and this system has none", path)
        charmm = any(Path(name).name.startswith("charmm") for name in files)
        system = _system(force_field, modeller.topology, periodic, cutoff, charmm)
    return system, modeller.topology, modeller.positions


def read_modeller(path: AnyPath) -> Any:
    app, suffix = require("openmm.app"), _SUFFIXES.get(format_of(path).name)
    if suffix is None:
        raise InputError("the structure must be a .pdb or .cif file", path)
    file = io.StringIO(read_text(path))
    if _READERS[suffix] == "PDBFile":
        check_numbers(path)
    with _explained(f"OpenMM cannot read it as a {suffix} file with atoms", path):
        structure = getattr(app, _READERS[suffix])(file)
        modeller = app.Modeller(structure.topology, structure.positions)
        cell = modeller.topology.getPeriodicBoxVectors()
        for vectors in (modeller.positions, cell) if cell else (modeller.positions,):
            if not np.isfinite(plain(vectors)).all():
                raise InputError("an atom or the cell has a value that is no finite number", path)
    return modeller


def _add_sites(modeller: Any, force_field: Any) -> None:
    """Adding sites is slow, so do it only if a residue matches no template as it is."""
    if force_field.getUnmatchedResidues(modeller.topology):
        modeller.addExtraParticles(force_field)


def _water_model(force_field: Any) -> str:
    """Name the modeller's box of water that has as many sites as the force field's."""
    app = require("openmm.app")
    topology = app.Topology()
    residue = topology.addResidue("HOH", topology.addChain())
    oxygen = topology.addAtom("O", app.element.oxygen, residue)
    for name in ("H1", "H2"):
        topology.addBond(oxygen, topology.addAtom(name, app.element.hydrogen, residue))
    for model in ("tip3p", "tip4pew", "tip5p"):
        if not force_field.getUnmatchedResidues(topology):
            return model
        topology.addAtom("M", None, residue)
    raise InputError("the force field has no water; give the XML file of a water model too")


def _fills_its_box(topology: Any) -> bool:
    if (edges := topology.getUnitCellDimensions()) is None:
        return False
    a, b, c = (NM * edge for edge in plain(edges))
    mass = sum(plain(atom.element.mass) for atom in topology.atoms() if atom.element)
    # Files without a cell often give one of 1 Å.
    return bool(min(a, b, c) > 1.5 and mass * GRAMS_PER_CC / (a * b * c) > _FILLED)


def _system(
    force_field: Any, topology: Any, periodic: bool, cutoff: float | None, charmm: bool
) -> Any:
    app = require("openmm.app")
    polarizable = any("AmoebaMultipole" in kind_of(x) for x in force_field.getGenerators())
    cutoff = cutoff or (_CHARMM_CUTOFF if charmm else _CUTOFF)
    system = force_field.createSystem(
        topology,
        nonbondedMethod=app.PME if periodic else app.NoCutoff,
        nonbondedCutoff=cutoff / NM,
        switchDistance=(cutoff - _CHARMM_SWITCH_WIDTH) / NM if charmm and periodic else None,
        ewaldErrorTolerance=_EWALD_TOLERANCE,
        constraints=None if polarizable else app.HBonds,
        rigidWater=not polarizable,
        flexibleConstraints=True,
    )
    for force in system.getForces():
        if kind_of(force) == "AmoebaVdwForce":
            force.setCutoffDistance(cutoff / NM)
        elif kind_of(force) == "AmoebaMultipoleForce":
            force.setCutoffDistance(min(cutoff, _MULTIPOLE_CUTOFF) / NM)
    return system


@contextmanager
def _explained(what: str, path: AnyPath) -> Iterator[None]:
    """OpenMM's readers and modeller complain with every kind of exception."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as cause:
        raise InputError(f"{what}: {' '.join(str(cause).split())}", path) from cause


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """The modeller places hydrogens and ions with Python's shared generator."""
    state = random.getstate()
    random.seed(seed)
    try:
        yield
    finally:
        random.setstate(state)
