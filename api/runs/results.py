"""What a finished run returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from colmol.analysis.time_series.run_averages import averages_of, trends_of
from colmol.engine.base.display import html_table
from colmol.io import store as stores
from colmol.io.files.locations import Location
from colmol.io.store.root import reading
from colmol.runs.summary import as_text

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run, as `run` and `resume` return it. Its results are read from the store.

    Attributes
    ----------
    path : path
        The store.
    steps : int
        The steps, or passes of Monte Carlo, that this call took.
    seconds : float
        The wall time of those steps with their output, in seconds.
    threads : int
        The number of threads.
    precision : str
        "mixed" or "double".
    isa : str
        The instruction set of the kernels.
    trajectory : xarray.Dataset
        The saved frames, which stay on disk until they are used.
    thermo : xarray.Dataset
        The energies, the temperature and the other series, by sample.
    analyses : dict of xarray.Dataset
        The results of the analyses that the run made, by label.
    averages : dict
        The `mean`, `stderr` and `unit` of each series, after the discarded steps.
    fluctuations : dict
        The root mean square deviation of each series of dynamics, in the unit of its average.
    drift : dict or None
        The line through the total energy of dynamics, with its `slope` in kcal/(mol ps).
    acceptance : list of dict
        The attempts, acceptance rate and size of each Monte Carlo move.
    """

    path: Location
    steps: int
    seconds: float
    threads: int
    precision: str
    isa: str

    @cached_property
    def trajectory(self) -> "xr.Dataset":
        """The saved frames, which stay on disk until they are used."""
        from colmol.io.trajectory import open_trajectory

        return open_trajectory(self.path)

    @cached_property
    def thermo(self) -> "xr.Dataset":
        """The energies, the temperature and the other series, by sample."""
        return stores.open_thermo(self.path)

    @cached_property
    def analyses(self) -> "dict[str, xr.Dataset]":
        """The results of the analyses that the run was asked to make, by label."""
        return stores.open_analyses(self.path)

    @cached_property
    def averages(self) -> dict[str, dict[str, Any]]:
        """`{name: {mean, stderr, unit}}` over the store's samples after the discarded steps.

        The error comes from block averages; it is None where there are too few samples. A run
        of a MOLSIM input speaks the units of that input.
        """
        return dict(self._results["averages"])

    @property
    def fluctuations(self) -> dict[str, float]:
        """Of dynamics: the root mean square deviation of each series that has an average."""
        return dict(self._results["trends"].get("fluctuations", {}))

    @property
    def drift(self) -> dict[str, float] | None:
        """Of dynamics: the line through the total energy over those samples, if they are enough.

        `slope` is in kcal/(mol ps). A `correlation` near ±1 means a steady drift. `ratio` is the
        fluctuation of the total energy over that of the kinetic energy.
        """
        drift: dict[str, float] | None = self._results["trends"].get("drift")
        return drift

    @cached_property
    def _results(self) -> dict[str, Any]:
        attributes = stores.read_attributes(self.path)
        return attributes if attributes.get("trends") is not None else results_of(self.path)

    @cached_property
    def acceptance(self) -> list[dict[str, Any]]:
        """Each Monte Carlo `move`, its `attempts`, the `rate` of acceptance, and its `size`."""
        return list(stores.read_attributes(self.path).get("acceptance", ()))

    def _repr_html_(self) -> str:
        rows = (
            (
                name,
                f"{x['mean']:.6g}",
                "" if x["stderr"] is None else f"± {x['stderr']:.2g}",
                x["unit"],
            )
            for name, x in self.averages.items()
        )
        return html_table(f"{self.path}: {self.steps} steps in {self.seconds:.3g} s", rows)

    def report(self) -> str:
        """Summarise the run as text.

        Returns
        -------
        str
            The averages, fluctuations, drift, stages and acceptance of moves.
        """
        return as_text(stores.read_attributes(self.path) | self._results)


def results_of(path: Location) -> dict[str, Any]:
    with reading(path, "its samples"):
        run = stores.read_samples(path), stores.read_attributes(path)["settings"]
        return {"averages": averages_of(*run), "trends": trends_of(*run)}
