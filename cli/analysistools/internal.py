"""AngleMolecules, DihedralMolecules and BondLength."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.histograms import Axis
from colmol.analysis.particles.geometry import first_cell
from colmol.analysis.particles.molecules import Molecules
from colmol.analysis.structure.internal_coordinates import angles, bond_lengths, dihedrals
from colmol.cli.analysistools.beads import Beads, places
from colmol.cli.analysistools.call import Call
from colmol.cli.analysistools.inputs import open_coordinates, seen_frames, start
from colmol.cli.analysistools.tables import (
    Column,
    distance_column,
    format_rows,
    legend,
    write_lines,
    write_table,
)
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import read_blocks
from colmol.io.files.output import scratch_store

Group = tuple[int, ...]


def write_angles(call: Call) -> None:
    groups = _groups("-a", call["beads"] or (1, 2, 3), 3)
    beads = open_coordinates(call)
    _write_by_molecule(call, beads, call["molecule_types"], angles, groups, "angle.txt")


def write_dihedrals(call: Call) -> None:
    groups = _groups("-a", call["beads"] or (1, 2, 3, 2, 3, 4), 6)
    beads, (first, *rest) = open_coordinates(call), call["molecule_types"]
    # The original wants a number ahead of the names, which it neither documents nor uses.
    filler = first.replace(".", "", 1).isdigit() and first not in beads.molecule_types
    names = rest if filler and rest else [first, *rest]
    _write_by_molecule(call, beads, names, dihedrals, groups, "dihedral.txt")


def write_bond_lengths(call: Call) -> None:
    pairs = _groups("-d", call["beads"] or (), 2)
    beads = open_coordinates(call)
    types, frames = beads.molecule_types_among(call["molecule_types"]), seen_frames(beads)
    draft = call.draft(call["output"])
    distance_draft = call["-d"] and call.draft(call["distance_output"])
    options = {"bin_width": call["width"], "start": start(call, frames), "progress": call.progress}
    bonded = _fractions(bond_lengths(frames, types, **options))
    bonds, distances = [], []
    for name in types:
        molecules = Molecules.of(frames, name)
        own_types = dict.fromkeys(by_atom(frames, "name")[molecules.members].tolist())
        for a, b in itertools.combinations_with_replacement(own_types, 2):
            title = f"{name}:{a}-{b}"
            bonds.append((title, bonded.get(title, bonded.get(f"{name}:{b}-{a}"))))
        if pairs:
            last = int(molecules.lengths.min())
            ends = [[number - 1 if number <= last else -1 for number in pair] for pair in pairs]
            found = _fractions(bond_lengths(frames, name, atoms=ends, **options))
            for pair, (a, b) in zip(pairs, ends, strict=True):
                title = "-".join(str(min(number, last)) for number in pair)
                distances.append((f"{name}:{title}", found[f"{name}:{a},{b}"]))
    half_edge = float(np.linalg.norm(first_cell(frames)[0])) / 2
    n_rows = Axis.up_to(half_edge, call["width"]).count if half_edge else 1
    _write_fractions(draft, call["width"], n_rows, bonds, "%9.6f")
    if pairs:
        _write_fractions(distance_draft, call["width"], n_rows, distances, "%10.6f")


def _groups(flag: str, numbers: Sequence[int], length: int) -> list[Group]:
    if len(numbers) % length:
        cause = f"{flag} takes a file and then beads in groups of {length}"
        raise InputError(f"{cause}, but {len(numbers)} follow the file")
    return [tuple(numbers[first : first + length]) for first in range(0, len(numbers), length)]


def _write_by_molecule(
    call: Call,
    beads: Beads,
    names: Sequence[str],
    analysis: Callable[..., xr.Dataset],
    groups: list[Group],
    usual_output: str,
) -> None:
    types, frames = beads.molecule_types_among(names), seen_frames(beads)
    molecules, distinct = Molecules.of(frames, types), list(dict.fromkeys(groups))
    atoms = [places(molecules, group) for group in distinct]
    draft = call.draft(output := call["output"] or usual_output)
    titles = [
        f"resid {number} {name}:{'-'.join(map(str, group))}"
        for number, name in zip(molecules.ids, molecules.type_names[molecules.kind], strict=True)
        for group in groups
    ]
    with scratch_store(output) as store:
        result = analysis(
            frames,
            types,
            atoms=atoms,
            joined=bool(call["--joined"]),
            start=start(call, frames),
            progress=call.progress,
            output=store,
        )
        rows = _angle_rows(result, [distinct.index(group) for group in groups])
        write_lines(draft, [call.command, legend(["step", *titles])], rows)


def _angle_rows(result: xr.Dataset, columns: list[int]) -> Iterator[str]:
    layouts, done = ["%6d", *["%10.6f"] * result.sizes["molecule"] * len(columns)], 0
    for block in read_blocks(result, ["value"]):
        values = block["value"][:, :, columns].reshape(len(block["value"]), -1)
        steps = done + 1 + np.arange(len(values))
        yield from format_rows(layouts, np.column_stack([steps, values]))
        done += len(values)


def _fractions(result: xr.Dataset) -> dict[str, Floats]:
    return dict(zip(result["series"].values.tolist(), result["fraction"].values, strict=True))


def _write_fractions(
    path: Path, width: float, n_rows: int, series: Sequence[tuple[str, Floats | None]], layout: str
) -> None:
    """Rows go on beyond `n_rows` if a length does. A pair of types without bonds has NaN."""
    n_rows = max([n_rows, *(len(values) for _, values in series if values is not None)])
    columns = [distance_column((np.arange(n_rows) + 0.5) * width, width, 4, 7)]
    for title, values in series:
        if values is None:
            values = np.full(n_rows, np.nan)
        padded = np.pad(values, (0, n_rows - len(values)))
        columns.append(Column(f"fraction of {title}", layout, padded))
    write_table(path, [], columns)
