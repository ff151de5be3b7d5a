"""mmCIF files, whose models are frames."""

import re
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.engine.base.arrays import Flags, Floats, Strings
from colmol.engine.base.extras import require
from colmol.engine.errors import InputError
from colmol.engine.system.topology import Topology
from colmol.io.files.locations import AnyPath
from colmol.io.store.schema import topology_from
from colmol.io.structures.atoms import first_conformers, runs, symbols_of
from colmol.io.structures.inference import inferred_atoms
from colmol.io.structures.labels import Labels, labels_of, unique_names
from colmol.io.structures.sections import LARGEST
from colmol.io.structures.standard_cells import (
    cell_parameters,
    cell_vectors,
    standard_frames,
    with_cells,
)
from colmol.io.text.lines import comma_advice, read_lines, read_text, to_integer, to_real

_CELL = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
_WRITTEN = """group_PDB id type_symbol label_atom_id label_alt_id label_comp_id label_asym_id
label_seq_id pdbx_PDB_ins_code Cartn_x Cartn_y Cartn_z occupancy B_iso_or_equiv pdbx_formal_charge
auth_seq_id auth_asym_id pdbx_PDB_model_num"""
_ALL_BONDS_LISTED = "geom_bond lists all bonds"


class _Block:
    def __init__(self, path: AnyPath) -> None:
        self.path, self._cif = path, require("gemmi").cif
        try:
            document = self._cif.read_string(read_text(path))
        except InputError:
            raise
        except (RuntimeError, ValueError) as cause:
            found = re.match(r"(?:string|data):([0-9]+)\S* (.*)", str(cause))
            text, line = (found[2], int(found[1])) if found else (str(cause), None)
            raise InputError(f"this is no valid CIF: {text}", path, line) from None
        blocks = [block for block in document if block.find_values("_atom_site.Cartn_x")]
        if len(blocks) != 1:
            fault = f"expected one data block with _atom_site.Cartn_x, found {len(blocks)}"
            raise InputError(f"{fault}; the CIF of small molecules is not read", path)
        self._block = blocks[0]
        if not len(self._block.find_values("_atom_site.Cartn_x")):
            raise InputError("the table _atom_site has no rows", path)

    def words(self, tag: str) -> list[str]:
        return [self._cif.as_string(word) for word in self._block.find_values(tag)]

    def by_atom(self, *tags: str) -> list[str]:
        """Return the first of these columns that has any value; an unknown one is empty."""
        columns = (self.words(f"_atom_site.{tag}") for tag in tags)
        n_rows = len(self._block.find_values("_atom_site.Cartn_x"))
        return next(filter(any, columns), [""] * n_rows)

    def reals(self, tag: str, words: list[str]) -> Floats:
        # An uncertainty may follow in brackets.
        values = [to_real(word.partition("(")[0]) for word in words]
        if False in (sound := [x is not None and abs(x) <= LARGEST for x in values]):
            word = words[row := sound.index(False)]
            # gemmi keeps no lines, so the first one with this word stands for it.
            lines = enumerate(read_lines(self.path), 1)
            line = next((number for number, text in lines if word in text.split()), None)
            cause = f"{tag} is '{word}' in row {row + 1}, not a number{comma_advice(word)}"
            raise InputError(cause, self.path, line)
        return np.array(values, float)

    def cell(self) -> Floats:
        words = ["".join(self.words(f"_cell.{tag}")) for tag in _CELL]
        numbers = self.reals("_cell", words) if any(words[:3]) else np.zeros(6)
        try:
            return cell_vectors(numbers)
        except InputError as cause:
            raise InputError(str(cause), self.path) from None


def open_mmcif(path: AnyPath, structure: Topology | None = None) -> xr.Dataset:
    block = _Block(path)
    xyz = np.column_stack([block.reals(f"Cartn_{x}", block.by_atom(f"Cartn_{x}")) for x in "xyz"])
    name = np.array(block.by_atom("auth_atom_id", "label_atom_id"))
    model = np.array(block.by_atom("pdbx_PDB_model_num"))
    models = {number: np.flatnonzero(model == number) for number in dict.fromkeys(model.tolist())}
    first = next(iter(models.values()))
    for number, rows in models.items():
        if not np.array_equal(name[rows], name[first]):
            raise InputError(f"the atoms of model {number} are not those of the first", path)
    tags = {
        "chain": ("auth_asym_id", "label_asym_id"),
        "number": ("auth_seq_id", "label_seq_id"),
        "residue": ("auth_comp_id", "label_comp_id"),
        **{tag: (tag,) for tag in ("id", "type_symbol", "label_alt_id", "label_asym_id")},
        **{tag: (f"pdbx_{tag}",) for tag in ("PDB_ins_code", "formal_charge")},
    }
    site = {key: np.array(block.by_atom(*names))[first] for key, names in tags.items()}
    place = list(zip(site["chain"], site["number"], site["PDB_ins_code"], strict=True))
    kept = first_conformers(path, place, site["label_alt_id"].tolist())
    site = {key: values[kept] for key, values in site.items()}
    position, vectors = np.stack([xyz[rows[kept]] for rows in models.values()]), block.cell()
    index = {word: atom for atom, word in enumerate(site["id"].tolist())}
    ends = zip(*(block.words(f"_geom_bond.atom_site_id_{end}") for end in "12"), strict=False)
    listed = [(index[a], index[b]) for a, b in ends if a != b and a in index and b in index]
    all_listed = block.words("_geom.details") == [_ALL_BONDS_LISTED]
    atoms = inferred_atoms(
        path,
        name[first[kept]].tolist(),
        site["type_symbol"].tolist(),
        position[0],
        vectors,
        listed=listed,
        all_listed=all_listed,
        structure=structure,
        charge=block.reals("the charge", [x or "0" for x in site["formal_charge"].tolist()]),
        residue=runs(
            *(site[x] for x in ("chain", "label_asym_id", "number", "PDB_ins_code", "residue"))
        ),
        residue_name=site["residue"],
        residue_id=[_residue_id(word, path) for word in site["number"].tolist()],
        chain_id=site["chain"],
    )
    by_frame = {"position": position, "cell": np.repeat(vectors[None], len(position), axis=0)}
    return with_cells(atoms, by_frame, position[0])


def _residue_id(word: str, path: AnyPath) -> int:
    """An insertion code may follow the number."""
    if (number := to_integer(word.rstrip(ascii_uppercase) or "0")) is None or abs(number) >= 2**31:
        raise InputError(f"a residue's number is '{word[:80]}', not a whole number", path)
    return number


def write_mmcif(trajectory: xr.Dataset, path: Path) -> None:
    atoms = topology_from(trajectory.variables)
    labels = labels_of(atoms)
    atoms = atoms.replace(name=unique_names(atoms.name, labels.residue))
    rows, vectors = _rows(atoms, labels), None
    with path.open("w", encoding="utf-8") as stream:
        for number, frame in enumerate(standard_frames(trajectory)):
            if vectors is None:
                stream.write(_header(atoms, labels, vectors := frame["cell"]))
            elif not np.allclose(frame["cell"], vectors, rtol=0, atol=1e-4):
                cause = f"an mmCIF file has one cell, but that of frame {number} differs"
                raise InputError(f"{cause}; select one frame, or write a .pdb file")
            for serial, ((group, before, after), (x, y, z)) in enumerate(
                zip(rows, frame["position"].tolist(), strict=True), number * atoms.n_atoms + 1
            ):
                xyz = f"{x:.4f} {y:.4f} {z:.4f}"
                stream.write(f"{group} {serial} {before} {xyz} {after} {number + 1}\n")


def _header(atoms: Topology, labels: Labels, vectors: Floats) -> str:
    cif = require("gemmi").cif
    document = cif.Document()
    block = document.add_new_block("system")
    block.set_pair("_entry.id", "system")
    if vectors.any():
        for tag, value in zip(_CELL, cell_parameters(vectors), strict=True):
            block.set_pair(f"_cell.{tag}", f"{value:.6f}")
        block.set_pair("_symmetry.space_group_name_H-M", cif.quote("P 1"))
    block.set_pair("_geom.details", cif.quote(_ALL_BONDS_LISTED))
    if len(atoms.bonds):
        loop = block.init_loop("_geom_bond.", ["atom_site_id_1", "atom_site_id_2"])
        loop.set_all_values((atoms.bonds.T + 1).astype(str).tolist())
    _add_connections(block, atoms, labels)
    # The atoms come last, so that frames can be added one by one.
    tags = "".join(f"_atom_site.{tag}\n" for tag in _WRITTEN.split())
    return f"{document.as_string()}\nloop_\n{tags}"


def _add_connections(block: Any, atoms: Topology, labels: Labels) -> None:
    """Other programs know the bonds of standard residues, and take the rest from this table."""
    bonds = atoms.bonds[~_is_standard(labels.name)[atoms.bonds].all(axis=1)]
    # They find an atom by its labels, so these must be those of one residue.
    places = set(zip(labels.chain.tolist(), labels.number.tolist(), strict=True))
    if not len(bonds) or len(places) <= labels.residue.max():
        return
    parts = {"asym": labels.chain, "comp": labels.name, "seq": labels.number, "atom": atoms.name}
    columns = {"id": [f"covale{i + 1}" for i in range(len(bonds))]}
    columns["conn_type_id"] = ["covale"] * len(bonds)
    for end, partner in enumerate(bonds.T, 1):
        for part, values in parts.items():
            columns[f"ptnr{end}_label_{part}_id"] = _quoted(values[partner])
    block.init_loop("_struct_conn.", list(columns)).set_all_values(list(columns.values()))


def _is_standard(residue_name: Strings) -> Flags:
    find = require("gemmi").find_tabulated_residue
    known = [x for x in set(residue_name.tolist()) if find(x).is_standard() or x == "HOH"]
    return np.isin(residue_name, known)


def _quoted(values: NDArray[Any]) -> list[str]:
    quote = require("gemmi").cif.quote
    return [quote(word) if word else "." for word in map(str, values.tolist())]


def _rows(atoms: Topology, labels: Labels) -> list[tuple[str, str, str]]:
    """Return each atom's values before its id, before its position, and after it."""
    whole = (atoms.charge == atoms.charge.round()).all()
    columns = zip(
        np.where(_is_standard(labels.name) & (labels.name != "HOH"), "ATOM", "HETATM").tolist(),
        symbols_of(atoms.element),
        *(_quoted(x) for x in (atoms.name, labels.name, labels.chain)),
        labels.number.tolist(),
        labels.insertion_codes(),
        atoms.charge.astype(int).tolist() if whole else "?" * atoms.n_atoms,
        strict=True,
    )
    return [
        (
            group,
            f"{symbol} {name} . {residue} {chain} {number} {code or '?'}",
            f"1 0 {charge} {number} {chain}",
        )
        for group, symbol, name, residue, chain, number, code, charge in columns
    ]
