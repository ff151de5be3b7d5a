"""The trial moves of nmlMC and nmlMCAll."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from colmol.engine.base.arrays import Flags
from colmol.engine.base.units import BOLTZMANN
from colmol.engine.errors import InputError
from colmol.engine.monte_carlo import moves
from colmol.io.molsim.methods.control import Control
from colmol.io.molsim.namelist.groups import Group, InputFile
from colmol.io.molsim.system.branches import read_generations
from colmol.io.molsim.system.particles import Particles
from colmol.io.molsim.system.sites import type_numbers

_PIVOT_ENDS = {"short": "shorter", "lower": "first", "upper": "last"}
_PIVOT_AXES = {1: "bond", 2: "normal", 3: "random"}


def method_group(source: InputFile, control: Control) -> Group:
    return source.group("nmlMCAll" if control.method == "mcall" else "nmlMC")


def read_moves(source: InputFile, control: Control, particles: Particles) -> list[moves.Move]:
    group, numbers = method_group(source, control), type_numbers(source)
    if control.method == "mcall":
        steps = np.array([group.real("dtranall", number, default=0.0) for number in numbers])
        turns = np.array([group.real("drotall", number, default=0.0) for number in numbers])
        share, angle = steps * control.scales.length, turns * control.scales.degrees
        return [
            moves.TranslateAll(size=1.0, share=share[particles.kind], angle=angle[particles.kind])
        ]
    present = (number for number in numbers if particles.counts[number - 1])
    found = [
        move for number in present for move in _MovesOfType(source, control, particles, number)
    ]
    needs = {
        "npt": ("pvol", moves.ChangeVolume, "volume"),
        "mvt": ("pnpart", moves.Exchange, "number of particles"),
    }
    for ensemble, (name, kind, fixed) in needs.items():
        if control.ensemble == ensemble and not any(isinstance(move, kind) for move in found):
            cause = f"txensemb='{ensemble}' needs this move, but its weight is 0"
            group.warn(name, f"{cause}, so the {fixed} stays fixed")
    return found


class _MovesOfType:
    def __init__(
        self, source: InputFile, control: Control, particles: Particles, number: int
    ) -> None:
        self._source, self._control, self._number = source, control, number
        self._group, self._scales, self._particles = (
            source.group("nmlMC"),
            control.scales,
            particles,
        )

    def __iter__(self) -> Iterator[moves.Move]:
        makers: dict[str, Callable[..., moves.Move]] = {
            "pspart": self._translate,
            "pspartsso": self._tuned,
            "pspartcl2": self._cluster,
            "ppivot": self._pivot,
            "pchain": self._chain,
            "pslither": moves.Slither,
            "pbrush": self._brush,
            "pbrushcl2": self._brush_cluster,
            "phierarchical": self._hierarchy,
            "pnetwork": self._node,
        }
        if self._control.ensemble == "npt":
            makers["pvol"] = self._volume
        if self._control.ensemble == "mvt":
            makers["pnpart"] = self._exchange
        if self._control.weak_charges:
            makers["pcharge"] = moves.ChangeCharge
        for name, make in makers.items():
            default = 1.0 if name == "pspart" else 0.0
            if weight := self._group.real(name, self._number, default=default, lowest=0):
                with self._group.blaming(name, self._number):
                    move = make(bead=self._number, weight=weight)
                yield move

    def _translate(self, **common: Any) -> moves.Move:
        return moves.Translate(
            angle=self._group.real("drot", self._number, default=0.0) * self._scales.degrees,
            **self._step("dtran"),
            **self._carried("lcl1spart"),
            **self._restrictions(),
            **common,
        )

    def _tuned(self, **common: Any) -> moves.Move:
        size = abs(self._source.group("nmlSPartSSO").real("dtransso", self._number, default=1.0))
        return moves.Translate(
            size=size * self._scales.length,
            spherical=True,
            tune=True,
            **self._restrictions(),
            **common,
        )

    def _cluster(self, **common: Any) -> moves.Move:
        members = self._group.choice("txmembcl2", self._number, among=("ipt", "all"), default="ipt")
        return moves.TranslateCluster(
            link_distance=self._distance("radcl2"),
            any_type=members == "all",
            axes=self._axes(),
            **self._step("dtrancl2"),
            **self._carried(),
            **common,
        )

    def _pivot(self, **common: Any) -> moves.Move:
        group = self._group
        return moves.Pivot(
            size=self._angle("drotpivot", 360.0),
            least_size=self._angle("drotminpivot", 0.0),
            end=_PIVOT_ENDS[
                group.choice("txpivot", self._number, among=_PIVOT_ENDS, default="short")
            ],
            axis=_PIVOT_AXES[group.integer("ipivotrotmode", default=1, lowest=1, highest=3)],
            **self._carried("lcl1pivot"),
            **common,
        )

    def _chain(self, **common: Any) -> moves.Move:
        angle = self._angle("drotchain", 0.0)
        return moves.MoveChain(
            angle=angle, **self._step("dtranchain"), **self._carried("lcl1chain"), **common
        )

    def _brush(self, **common: Any) -> moves.Move:
        return moves.MoveAssembly(
            angle=self._angle("drotbrush", self._scales.degrees),
            **self._step("dtranbrush", 1.0),
            **self._carried("lcl1brush"),
            **common,
        )

    def _brush_cluster(self, **common: Any) -> moves.Move:
        return moves.MoveAssembly(
            angle=self._angle("drotbrushcl2", self._scales.degrees),
            link_distance=self._distance("radcl2"),
            **self._step("dtranbrushcl2", 1.0),
            **self._carried(),
            **common,
        )

    def _hierarchy(self, **common: Any) -> moves.Move:
        if not read_generations(self._source, self._particles):
            raise InputError("there is no hierarchical polymer; see &nmlParticle lclink and ngen")
        return moves.MoveAssembly(**self._step("dtranhierarchical", 1.0), **common)

    def _node(self, **common: Any) -> moves.Move:
        if not self._source.particle.flag("lclink"):
            raise InputError("there is no network; see &nmlParticle lclink")
        return moves.MoveNode(**self._step("dtrannetwork"), **common)

    def _volume(self, **common: Any) -> moves.Move:
        size = abs(self._group.real("dvol", default=0.0)) * self._scales.length**3
        return moves.ChangeVolume(size=size, **common)

    def _exchange(self, **common: Any) -> moves.Move:
        given = self._group.real("chempot", self._number, default=0.0) * self._scales.energy
        # The input's standard state is one particle in its own unit of volume.
        shift = 3 * BOLTZMANN * self._control.temperature * math.log(self._scales.length)
        return moves.Exchange(chemical_potential=given - shift, **common)

    def _step(self, name: str, default: float = 0.0) -> dict[str, Any]:
        size = self._group.real(name, self._number, default=default) * self._scales.length
        return {"size": abs(size), "spherical": size < 0}

    def _carried(self, switch: str | None = None) -> dict[str, Any]:
        if switch and not self._group.flag(switch, self._number):
            return {}
        share = self._group.real("pselectcl1", self._number, default=1.0, lowest=0, highest=1)
        return {"cluster_radius": self._distance("radcl1"), "cluster_probability": share}

    def _restrictions(self) -> dict[str, Any]:
        # Inputs give this switch once for all types.
        for_all = list(self._group.given("lfixchainstartspart")) == [(1,)]
        return {
            "axes": self._axes(),
            "fix_chain_start": self._group.flag(
                "lfixchainstartspart", 1 if for_all else self._number
            ),
            "recentre": self._group.flag("lshiftzcom", self._number),
        }

    def _axes(self) -> Flags:
        names = ("lfixxycoord", "lfixxycoord", "lfixzcoord")
        return np.array([not self._group.flag(name, self._number) for name in names])

    def _distance(self, name: str) -> float:
        return self._group.real(name, self._number, default=0.0, lowest=0) * self._scales.length

    def _angle(self, name: str, default: float) -> float:
        unit = self._scales.degrees
        return abs(self._group.real(name, self._number, default=default / unit)) * unit
