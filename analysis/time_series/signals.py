"""The vectors of atoms, bodies or molecules whose histories are correlated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from colmol.analysis.core.datasets import by_atom
from colmol.analysis.core.scope import Scope
from colmol.analysis.core.tasks import Analysis, BlockResult, ByFrame
from colmol.analysis.particles.columns import model_of, with_columns
from colmol.analysis.particles.geometry import cells_of, require_coordinates
from colmol.analysis.particles.items import Groups, Items
from colmol.engine import terms
from colmol.engine.base.arrays import Floats
from colmol.engine.errors import InputError
from colmol.io.blocks import Frames

# The variable that each quantity comes from, and the units of its square.
QUANTITIES = {
    "velocity": ("velocity", "Å^2/ps^2"),
    "angular_velocity": ("velocity", "1/ps^2"),
    "orientation": ("position", "1"),
    "force": ("force", "(kcal/mol/Å)^2"),
    "torque": ("force", "(kcal/mol)^2"),
    "dipole": ("position", "e^2 Å^2"),
    "induced_dipole": ("induced_dipole", "e^2 Å^2"),
}
_SAVED_BY = {
    "velocity": ("velocities", "molecular dynamics with save_velocity"),
    "force": ("forces", "dynamics with save_force"),
    "induced_dipole": ("induced dipoles", "a polarizable model with save_induced"),
}
_ABOUT_CENTRE = ("angular_velocity", "torque")
# A moment of inertia below this share of their sum is that about the axis of a straight molecule.
_NO_INERTIA = 1e-5


def particles_of(scope: Scope, groups: Groups, by: str) -> Items:
    """As `Items.of`, but a free bead counts as a molecule, whose type is its name."""
    free = by_atom(scope.frames, "molecule_type") == ""
    if by != "molecule" or not free.any():
        return Items.of(scope, groups, by)
    if free.all():
        return Items.of(scope, groups, "atom")
    frames = with_columns(scope.frames)
    number = by_atom(frames, "molecule")
    kind = np.where(free, by_atom(frames, "name"), by_atom(frames, "molecule_type"))
    named = frames.assign(molecule_type=("atom", kind))
    if len(np.unique(number)) < len(np.unique(number[~free])) + free.sum():
        named["molecule"] = ("atom", np.where(free, number.max() + free.cumsum(), number))
    named.encoding = frames.encoding
    return Items.of(scope.with_frames(named), groups, by)


@dataclass(frozen=True)
class Signal(Analysis):
    """Gives the rows "values", by frame and item, and "cell". A "position" may have its images."""

    items: Items
    quantity: str
    axis: int = 2
    own_axes: bool = False
    collective: bool = False
    reads: tuple[str, ...] = Analysis.reads

    @classmethod
    def of(
        cls, scope: Scope, items: Items, quantity: str, axis: int, own_axes: bool, collective: bool
    ) -> "Signal":
        if (source := QUANTITIES[quantity][0]) not in scope.frames:
            what, how = _SAVED_BY[source]
            raise InputError(f"the frames have no {what}; they come from a run of {how}")
        sizes = np.diff(items.first)
        if quantity in _ABOUT_CENTRE and sizes.min() < 2:
            raise InputError(
                f"'{items.labels[items.kind[sizes.argmin()]]}' has single atoms, which show no "
                f"{quantity.replace('_', ' ')}; choose groups of molecules or bodies"
            )
        model = model_of(scope.frames) if quantity == "torque" else None
        if model is not None and (model.parts_of(terms.BodyElectrostatics) or items.dipole.any()):
            raise InputError("the torques on the point dipoles of rigid bodies are not recorded")
        reads = ["cell", "present", source]
        if own_axes or quantity in ("orientation", "dipole", *_ABOUT_CENTRE):
            reads += Items.READS if quantity == "dipole" else ("position", "orientation")
        return cls(items, quantity, axis, own_axes, collective, tuple(dict.fromkeys(reads)))

    @property
    def columns(self) -> list[NDArray[np.intp]]:
        """For each group, where its values are in a frame's row."""
        kind = np.arange(len(self.items.labels)) if self.collective else self.items.kind
        return [np.flatnonzero(kind == group) for group in range(len(self.items.labels))]

    def by_frame(self) -> dict[str, ByFrame]:
        n_items = len(self.items.labels if self.collective else self.items)
        return {"values": ByFrame({"item": n_items, "channel": 3 + 3 * ("image" in self.reads)})}

    def reduce(self, frames: Frames) -> BlockResult:
        items = self.items
        if "present" in frames and not (there := frames["present"][:, items.members]).all():
            raise InputError(
                f"atom {items.members[there.all(axis=0).argmin()]} is absent, and so has no "
                "history; select atoms that are in all frames"
            )
        values = self._vectors(frames)
        if self.own_axes:
            values = (items.axes(frames) * values[:, :, None]).sum(axis=-1)
        if not np.isfinite(values).all():
            raise InputError(f"the {self.quantity.replace('_', ' ')} is not a finite number")
        if self.collective:
            order = np.argsort(items.kind, kind="stable")
            starts = np.searchsorted(items.kind[order], np.arange(len(items.labels)))
            values = np.add.reduceat(values[:, order], starts, axis=1)
        return BlockResult(rows={"values": values, "cell": cells_of(frames)})

    def _vectors(self, frames: Frames) -> Floats:
        items, quantity = self.items, self.quantity

        def of_members(name: str) -> Floats:
            return np.asarray(frames[name].take(items.members, axis=1), float)

        if quantity == "position" and "image" not in self.reads and items.first[-1] == len(items):
            # Single atoms wait in the precision that they have, and uncopied if they are all.
            position = frames["position"]
            everything = np.array_equal(items.members, np.arange(position.shape[1]))
            require_coordinates(own := position if everything else position.take(items.members, 1))
            return own

        if quantity == "position":
            centres = items.centres(frames)
            if "image" not in self.reads:
                return centres
            return np.concatenate([centres, items.mean(of_members("image"))], axis=2)
        if quantity == "orientation":
            return items.axes(frames)[:, :, self.axis]
        if quantity == "dipole":
            return items.dipoles(frames)
        given = of_members(QUANTITIES[quantity][0])
        if quantity not in _ABOUT_CENTRE:
            return items.mean(given) if quantity == "velocity" else items.added(given)
        arms = items.positions(frames)
        arms -= items.mean(arms)[:, items.item]
        if quantity == "torque":
            return items.added(np.cross(arms, given))
        return _angular_velocity(items, arms, given)


def _angular_velocity(items: Items, arms: Floats, velocity: Floats) -> Floats:
    """Solve I ω = L, with no spin about an axis that has no inertia."""
    momentum = items.mean(np.cross(arms, velocity))
    spread = np.stack([items.mean(arms * arms[..., [k]]) for k in range(3)], axis=-1)
    size = np.trace(spread, axis1=-2, axis2=-1)[..., None, None]
    if not size.all():
        raise InputError("a body has all its mass in one point, which shows no angular velocity")
    inertia = np.eye(3) - spread / size
    damped = inertia @ inertia + _NO_INERTIA**2 * np.eye(3)
    spin: Floats = np.linalg.solve(damped, inertia @ (momentum[..., None] / size))[..., 0]
    return spin
