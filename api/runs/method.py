"""What a run needs of dynamics or Monte Carlo, and what the two share."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeVar

from numpy.typing import ArrayLike, NDArray

from colmol.engine.base.arrays import Floats
from colmol.engine.base.checkpoints import Checkpoint
from colmol.engine.base.options import check_ranges
from colmol.engine.kernels.hardware import Platform
from colmol.engine.simulation_setup import Setup
from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.runs.options import OPTIONS, RunOptions

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Series = Mapping[str, NDArray[Any]]
Settings = TypeVar("Settings", bound="DataclassInstance")

ON_REQUEST = ("velocity", "force", "induced_dipole")


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Output follows the absolute step, so splitting a run changes nothing. Step 0 is output."""

    steps: int
    save_every: int
    report_every: int
    discard: int = 0
    save_velocity: bool = False
    save_force: bool = False
    save_induced: bool = False

    def __post_init__(self) -> None:
        check_ranges(self, OPTIONS)

    @classmethod
    def of(cls, options: RunOptions, *, report_every: int, discard: int = 0) -> Self:
        """The keywords are the method's defaults."""
        return cls(
            steps=options.steps,
            save_every=options.save_every,
            report_every=options.report_every or report_every,
            discard=discard if options.discard is None else options.discard,
            save_velocity=options.save_velocity,
            save_force=options.save_force,
            save_induced=options.save_induced,
        )


class Method(Protocol):
    """Dynamics or Monte Carlo, as a run sees it."""

    schedule: Schedule
    platform: Platform
    setup: Setup  # as it is stored

    @property
    def step(self) -> int: ...

    @property
    def time_step(self) -> float | None: ...

    @property
    def pauses(self) -> tuple[int, ...]:
        """`advance` must end at the multiples of these."""

    def measure(self) -> None:
        """Take a sample of the starting state."""

    def advance(self, n_steps: int) -> None: ...

    def samples(self, *, all_of_them: bool) -> Series | None:
        """Hand over the samples that were taken, or wait until that is worth while."""

    def frame(self, also: Collection[str] = ()) -> dict[str, ArrayLike]:
        """With those of the variables `ON_REQUEST` that it has, if they are saved or named."""

    def checkpoint(self) -> Checkpoint: ...

    def attributes(self) -> dict[str, Any]:
        """What the store's root says of the run as it is now."""


def wrapped_frame(
    topology: Topology, position: Floats, cell: Cell, dtype: type
) -> dict[str, ArrayLike]:
    """Return positions with each molecule's centre in the cell, and what undoes that."""
    if not cell.periodic_axes.any():
        return {"position": position.astype(dtype), "cell": cell.vectors}
    image = cell.images(topology.molecule_centres(position))[topology.molecule]
    inside: NDArray[Any] = (position - cell.lattice_points(image)).astype(dtype)
    return {"position": inside, "cell": cell.vectors, "image": image}


def pick(kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    """Read typed settings back from those that a store holds."""
    names = (item.name for item in dataclasses.fields(kind))
    return kind(**{name: values[name] for name in names if name in values})


def as_attribute(*settings: object) -> dict[str, Any]:
    values = {name: value for each in settings for name, value in vars(each).items()}
    return {name: x.item() if hasattr(x, "item") else x for name, x in values.items()}
