"""Umbrella sampling, Widom's insertions and thermodynamic integration."""

import numpy as np
from numpy.polynomial import polynomial

from colmol.engine.base.arrays import Floats, Integers
from colmol.engine.base.limits import MOST_REPEATS
from colmol.engine.monte_carlo import moves
from colmol.engine.monte_carlo.plan import Coupling, Umbrella, Widom
from colmol.engine.system.cell import Cell
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.methods.moves import method_group
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.boundaries import largest_distance
from colmol.io.molsim.system.particles import Particles

_BINS = 200
# A bias is constant within a bin, so one that was given as a function needs narrow ones.
_FINE_BINS = 2000
_MOST_BINS = 100_000
_HIGHEST_DEGREE = 100


def read_coupling(source: InputFile) -> Coupling | None:
    if not source.system.flag("lti"):
        return None
    group = source.group("nmlThermoInteg")
    return Coupling(
        strength=group.positive("lambda"),
        radius=1.0,
        charge=group.real("powercharge", default=1.0, lowest=0),
        bond=group.real("powerkbond", default=9.0, lowest=0),
        angle=group.real("powerkangle", default=6.0, lowest=0),
    )


def read_widom(source: InputFile, particles: Particles) -> tuple[Widom, ...]:
    if not _is_static(source, "lwidom1"):
        return ()
    group, sets = source.group("nmlWidom1"), []
    every = source.group("nmlStatic").integer("istatic", default=1, lowest=1)
    insertions = group.integer("ntimes", default=1, lowest=1, highest=MOST_REPEATS)
    for number in range(1, group.integer("nset", default=1, lowest=1) + 1):
        atoms = []
        for member in range(1, group.integer("nptset", number, lowest=1) + 1):
            kind = group.integer("iptset", member, number, lowest=1, highest=len(particles.counts))
            if not particles.counts[kind - 1]:
                cause = "not implemented: the insertion of a type of which there is no particle"
                raise group.error("iptset", cause, member, number)
            atoms.append(particles.of_type(kind)[0])
        sets.append(Widom(atoms=np.array(atoms), insertions=insertions, every=every))
    return tuple(sets)


def read_umbrella(
    source: InputFile,
    control: Control,
    particles: Particles,
    cell: Cell,
    centres: Floats,
    trials: list[moves.Move],
) -> tuple[Umbrella | None, list[moves.Move]]:
    """Return the umbrella, and the moves, which it may confine to an axis."""
    group, length = method_group(source, control), control.scales.length
    switches = ("lautumb",) if control.method == "mcall" else ("lautumb", "lmcweight", "lmcpmf")
    chosen = [name for name in switches if group.flag(name)]
    if len(chosen) > 1:
        raise group.error(chosen[1], f"it does not go with {chosen[0]}: a run has one bias")
    umbrella, reach = None, largest_distance(cell)
    if "lautumb" in chosen:
        umbrella = _adaptive(source.group("nmlUmbrella"), length, particles)
        trials = _confined(source.group("nmlUmbrella"), particles, umbrella.atoms, trials)
    elif "lmcpmf" in chosen:
        umbrella = _updated(source.group("nmlMCPmf"), length, particles)
    elif "lmcweight" in chosen:
        umbrella = _weighted(source.group("nmlMCWeight"), control, len(centres), reach)
    if _is_static(source, "lpotmeanforce"):
        atoms = _only_two(source.group("nmlPotMeanForce"), "iptpmf", particles)
        umbrella = umbrella or Umbrella(atoms=atoms, low=0.0, high=reach, bias=np.zeros(_BINS))
        if set(atoms) != set(umbrella.atoms):
            cause = f"not implemented: other particles than the two that {chosen[0]} biases"
            raise source.group("nmlPotMeanForce").error("iptpmf", cause)
    if umbrella is None:
        return None, trials
    return umbrella.replace(
        radial=not _on_a_line(centres[umbrella.atoms], particles.kind[umbrella.atoms] + 1, trials)
    ), trials


def _is_static(source: InputFile, switch: str) -> bool:
    return source.system.flag("lstatic") and source.group("nmlStatic").flag(switch)


def _adaptive(group: Group, length: float, particles: Particles) -> Umbrella:
    if group.choice("typeumb", among=("ppdist", "aadist")) == "aadist" and particles.sites.several:
        raise group.error(
            "typeumb", "not implemented: the distance of two atoms of larger particles"
        )
    if group.flag("lreadumb"):
        raise group.error("lreadumb", "not implemented: a bias that is read from a file")
    low = group.real("rminumbrella", default=3.0, lowest=0) * length
    bins = group.integer("numbgrid", lowest=1, highest=_MOST_BINS)
    high = low + bins * group.positive("delumb", default=1.0) * length
    atoms = _two(group, "ipumb", len(particles.kind))
    with group.blaming("delumb"):
        return Umbrella(atoms=atoms, low=low, high=high, bias=np.zeros(bins), adaptive=True)


def _updated(group: Group, length: float, particles: Particles) -> Umbrella:
    atoms = _only_two(group, "iptmcpmf", particles)
    low = group.real("rlowmcpmf", default=0.0, lowest=0) * length
    high = group.positive("ruppmcpmf", default=100.0) * length
    bins = group.integer("nbinmcpmf", default=100, lowest=1, highest=_MOST_BINS)
    with group.blaming("ruppmcpmf"):
        return Umbrella(atoms=atoms, low=low, high=high, bias=np.zeros(bins), adaptive=True)


def _weighted(group: Group, control: Control, n_particles: int, reach: float) -> Umbrella:
    r = (np.arange(_FINE_BINS) + 0.5) * reach / _FINE_BINS / control.scales.length
    exponential = group.choice("txpotmcw", among=("polynomial", "exponential")) == "exponential"
    degree = group.integer("npolmcw", default=0, lowest=0, highest=_HIGHEST_DEGREE)
    a = [group.real("acoeffmcw", n, default=0.0) for n in range(3 if exponential else degree + 1)]
    with np.errstate(all="ignore"):
        bias = np.asarray(
            a[0] * np.exp(-a[1] * (r - a[2])) if exponential else polynomial.polyval(r, a), float
        )
    if not np.isfinite(bias).all():
        raise group.error("acoeffmcw", "the weighting function overflows within the cell")
    atoms = _two(group, "ipmcw", n_particles)
    return Umbrella(atoms=atoms, low=0.0, high=reach, bias=bias * control.scales.energy)


def _two(group: Group, stem: str, n_particles: int) -> Integers:
    numbers = [group.integer(f"{stem}{k}", lowest=1, highest=n_particles) for k in (1, 2)]
    if numbers[0] == numbers[1]:
        raise group.error(f"{stem}2", f"it must differ from {stem}1")
    return np.array(numbers, np.int32) - 1


def _only_two(group: Group, name: str, particles: Particles) -> Integers:
    number = group.integer(name, default=1, lowest=1, highest=len(particles.counts))
    if len(atoms := particles.of_type(number)) != 2:
        raise group.error(name, f"the type {number} must have 2 particles, not {len(atoms)}")
    return atoms


def _confined(
    group: Group, particles: Particles, atoms: Integers, trials: list[moves.Move]
) -> list[moves.Move]:
    axis = group.choice("umbcoord", among=("r", "x", "y", "z"), default="r")
    if axis == "r":
        return trials
    kinds, confined = np.unique(particles.kind[atoms]), []
    for move in trials:
        if move.bead is None or move.bead in kinds + 1:
            if particles.counts[kinds].sum() > 2 or not isinstance(move, moves.Translate):
                cause = "not implemented, unless the two have types of their own and only pspart"
                raise group.error("umbcoord", cause)
            move = move.replace(axes=move.axes & [name == axis for name in "xyz"])
        confined.append(move)
    return confined


def _on_a_line(centres: Floats, types: Integers, trials: list[moves.Move]) -> bool:
    first, second = centres
    spanned = ~np.isclose(first, second, rtol=0, atol=1e-6)
    for move in trials:
        if move.bead is not None and move.bead not in types:
            continue
        if isinstance(move, moves.Translate | moves.TranslateCluster):
            spanned |= move.axes & bool(move.size or move.tune)
        elif not isinstance(move, moves.ChangeCharge):
            return False
    return bool(spanned.sum() == 1)
