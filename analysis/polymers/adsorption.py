"""Where chains touch other particles or a wall."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from colmol.analysis.core.accumulators import Sums, merged, ratio, total, totals
from colmol.analysis.core.arguments import require_positive
from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.docstrings import with_shared_options
from colmol.analysis.core.driver import run_analysis
from colmol.analysis.core.histograms import histogram
from colmol.analysis.core.results import PURE, Result
from colmol.analysis.core.scope import Options, Scope
from colmol.analysis.core.tasks import Analysis, BlockResult
from colmol.analysis.particles.columns import with_columns
from colmol.analysis.particles.geometry import (
    cells_of,
    first_box,
    first_cell,
    gathered,
    middles_of,
    require_within_half,
)
from colmol.analysis.particles.items import Groups, Items
from colmol.analysis.particles.neighbour_pairs import Pairs, close_pairs
from colmol.analysis.polymers.chains import Polymers
from colmol.engine.errors import InputError, require_choice
from colmol.io.blocks import Frames
from colmol.io.trajectory import Trajectory

_PARTS = ("loop", "tail", "train", "bridge")
_LOOP, _TAIL, _TRAIN, _BRIDGE = range(4)
_SIDES = {"lower": (-1,), "upper": (1,), "both": (-1, 1)}


@with_shared_options
def chain_contacts(
    trajectory: Trajectory,
    around: Groups,
    groups: Groups = None,
    *,
    distance: float,
    each: bool = False,
    each_partner: bool = False,
    beyond_half: bool = False,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return how often each bead of a chain is in contact with a partner.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    around : str, sequence of str or dict of str by label
        Selections of the partners, which are atoms and the centres of rigid bodies.
    groups : str, sequence of str or dict of str by label, optional
        Selections of chains; by default their types.
    distance : float
        The longest distance of a contact, in Å.
    each : bool, default False
        Give every chain its own row.
    each_partner : bool, default False
        Also give the probability for each partner.
    beyond_half : bool, default False
        Allow a range past half the cell, where only the minimum image counts.

    Returns
    -------
    xarray.Dataset
        `probability(group, bead)` that a bead has a contact, `contacts(group, bead)`, the mean
        number that it has, and `beads_in_contact(group)`, the mean number of a chain's beads that
        have one. With `each_partner`, there is `probability_by_partner(group, bead, partner)`. All
        are dimensionless. Each variable has a standard error, `<name>_error`.

    Examples
    --------
    From the shell::

        colmol chain-contacts run.zarr --around colloid --distance 25 -o contacts.csv
    """
    scope = Scope.of(trajectory, options)
    scope = scope.with_frames(with_columns(scope.frames))
    require_positive("distance", distance)
    if not beyond_half:
        require_within_half("distance", distance, first_cell(scope.frames))
    chains, partners = Polymers.of(scope, groups, "chain", each), Items.of(scope, around, "body")
    analysis = _Contacts(chains, partners, by_atom(scope.frames, "body"), distance, each_partner)
    settings = {"around": around, "groups": groups, "distance": distance, "each": each}
    return run_analysis("chain_contacts", analysis, scope, settings)


@with_shared_options
def loops_tails_trains(
    trajectory: Trajectory,
    groups: Groups = None,
    *,
    distance: float,
    side: str = "both",
    axis: str = "z",
    **options: Unpack[Options],
) -> xr.Dataset:
    """Return how the chains that are adsorbed on a wall divide into loops, tails and trains.

    A train is a run of adsorbed beads, a tail a free run with an end of the chain, a loop one
    between trains on the same wall, and a bridge one from wall to wall.

    Parameters
    ----------
    trajectory : path or xarray.Dataset
        A store, a file or a Dataset of frames. Where its units are reduced, they take the place of
        Å, ps and Da.
    groups : str, sequence of str or dict of str by label, optional
        Selections of chains; by default their types.
    distance : float
        A bead within this distance of a wall, in Å, is adsorbed, and so is its chain.
    side : str, default "both"
        Which walls adsorb: the "lower", the "upper" or "both".
    axis : str, default "z"
        The walls are the two faces of the cell across this axis: "x", "y" or "z".

    Returns
    -------
    xarray.Dataset
        `number(group, part)` and `beads(group, part)` count the parts of each kind, and the beads
        in them, for an adsorbed chain. `length(group, part)` is the mean number of beads in a part,
        and `fraction(group, part, size)` its distribution. `adsorbed_chains(group)` and
        `adsorbed_beads(group)` are the mean numbers in a frame. All are dimensionless. Each
        variable has a standard error, `<name>_error`.

    References
    ----------
    .. [1] J. M. H. M. Scheutjens and G. J. Fleer, J. Phys. Chem. 84, 178 (1980).

    Examples
    --------
    From the shell::

        colmol loops-tails-trains run.zarr --distance 6 --side lower -o adsorbed.csv
    """
    require_positive("distance", distance)
    require_choice("`side`", side, _SIDES)
    require_choice("`axis`", axis, ("x", "y", "z"))
    scope, across = Scope.of(trajectory, options), "xyz".index(axis)
    box, shape = first_box(scope.frames), scope.cell_shape
    flat = shape not in ("sphere", "ellipsoid", "cylinder", "octahedron", "dodecahedron")
    if not flat or np.flatnonzero(box[:, across]).tolist() != [across]:
        raise InputError(f"the cell has no flat faces across the axis {axis} to adsorb on")
    if distance > (limit := box[across, across] / len(_SIDES[side])):
        raise InputError(
            f"distance={distance:g} leaves no room between walls; the limit is {limit:g}"
        )
    analysis = _Parts(Polymers.of(scope, groups), distance, _SIDES[side], across)
    settings = {"groups": groups, "distance": distance, "side": side, "axis": axis}
    return run_analysis("loops_tails_trains", analysis, scope, settings)


@dataclass(frozen=True)
class _Contacts(Analysis):
    chains: Polymers
    partners: Items
    body: NDArray[Any]  # by atom
    distance: float
    each_partner: bool

    def averages(self) -> list[str]:
        more = ["probability_by_partner"] * self.each_partner
        return ["probability", "contacts", "beads_in_contact", *more]

    def reduce(self, frames: Frames) -> BlockResult:
        chains, beads = self.chains, gathered(frames, self.chains.members)
        shape, row = (len(chains.labels), int(chains.lengths.max())), chains.row[chains.owner]
        touching, parts = np.zeros(beads.shape[:2], bool), []
        for pairs in self._pairs(beads, frames):
            touching[pairs.frame, pairs.first] = True
            own, place = row[pairs.first], chains.place[pairs.first]
            parts.append(histogram("contacts", shape, own, place))
            if self.each_partner:
                wider = (*shape, len(self.partners))
                parts.append(histogram("by_partner", wider, own, place, pairs.second))
        for name, flags in (("touching", touching), ("seen", ~np.isnan(beads[..., 0]))):
            parts.append(histogram(name, shape, np.where(flags, row, -1), chains.place))
        return BlockResult(merged(parts))

    def _pairs(self, beads: NDArray[Any], frames: Frames) -> Iterator[Pairs]:
        bodies = self.body[self.chains.members], self.body[self.partners.leader]
        centres = self.partners.centres(frames)
        return close_pairs(beads, centres, cells_of(frames), self.distance, bodies)

    def finish(self, sums: Sums) -> Result:
        seen, touching, by_bead = total(sums, "seen"), total(sums, "touching"), ("group", "bead")
        variables: dict[str, Any] = {
            "probability": (by_bead, ratio(touching, seen), PURE),
            "contacts": (by_bead, ratio(total(sums, "contacts"), seen), PURE),
            "beads_in_contact": ("group", ratio(touching.sum(axis=1), seen[:, 0]), PURE),
        }
        labels = self.chains.coordinate() | {"bead": ("bead", np.arange(seen.shape[1]), PURE)}
        if self.each_partner:
            each = ratio(total(sums, "by_partner"), seen)
            variables["probability_by_partner"] = ((*by_bead, "partner"), each, PURE)
            labels["partner"] = ("partner", self.partners.leader, PURE)
        return Result(variables, labels, {"shown": ["probability"]})


@dataclass(frozen=True)
class _Parts(Analysis):
    chains: Polymers
    distance: float
    sides: tuple[int, ...]
    axis: int

    reads = (*Analysis.reads, "box", "middle")

    def averages(self) -> list[str]:
        return ["number", "beads", "length", "fraction", "adsorbed_chains", "adsorbed_beads"]

    def reduce(self, frames: Frames) -> BlockResult:
        chains, wall = self.chains, self._walls(frames)
        starts = np.tile(chains.place == 0, (len(wall), 1))
        starts[:, 1:] |= wall[:, 1:] != wall[:, :-1]
        first, state = np.flatnonzero(starts), wall.ravel()
        size, member = np.diff(first, append=state.size), first % wall.shape[1]
        chain, place = chains.owner[member], chains.place[member]
        at_end = (place == 0) | (place + size == chains.lengths[chain])
        returns = state[first - 1] == state[(first + size) % state.size]
        part = np.select([state[first] != 0, at_end, returns], [_TRAIN, _TAIL, _LOOP], _BRIDGE)
        adsorbed = np.logical_or.reduceat(wall != 0, chains.first[:-1], axis=1)
        row = np.where(adsorbed[first // wall.shape[1], chain], chains.row[chain], -1)
        shape = (len(chains.labels), len(_PARTS), int(chains.lengths.max()))
        return BlockResult(
            histogram("parts", shape, row, part, size - 1)
            | histogram("chains", shape[:1], np.where(adsorbed, chains.row, -1))
            | totals(frames=np.ones(len(wall), int))
        )

    def _walls(self, frames: Frames) -> NDArray[np.int8]:
        """By frame and bead: -1 on the lower wall, 1 on the upper one, else 0."""
        beads = self.chains.wrapped(gathered(frames, self.chains.members), frames)
        width = frames.get("box", frames["cell"])[:, self.axis, self.axis, None]
        height = beads[..., self.axis] - middles_of(frames)[:, self.axis, None]
        wall = np.zeros(height.shape, np.int8)
        for side in self.sides:
            wall[width / 2 - side * height <= self.distance] = side
        return wall

    def finish(self, sums: Sums) -> Result:
        count, chains, n_frames = (total(sums, name) for name in ("parts", "chains", "frames"))
        size, by_part = np.arange(1, count.shape[-1] + 1), ("group", "part")
        number, beads = count.sum(axis=-1), count @ size
        variables = {
            "number": (by_part, ratio(number, chains), PURE),
            "beads": (by_part, ratio(beads, chains), PURE),
            "length": (by_part, ratio(beads, number), PURE),
            "fraction": ((*by_part, "size"), ratio(count, number), PURE),
            "adsorbed_chains": ("group", chains / n_frames, PURE),
            "adsorbed_beads": ("group", beads[:, _TRAIN] / n_frames, PURE),
        }
        labels = {"part": ("part", list(_PARTS), PURE), "size": ("size", size, PURE)}
        shown = {"shown": ["fraction", "beads"]}
        return Result(variables, self.chains.coordinate() | labels, shown)
