"""The whole flow, twice: dynamics of polarizable water, and Monte Carlo of self-assembly."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr

import colmol
from colmol import moves, potentials
from colmol.analysis.plotting.plots import check_plot_output
from colmol.io.store import check_output, check_result_output

_OUTPUTS = (("water.zarr", "rdf.zarr", "rdf.png"), ("micelles.zarr", "sizes.zarr", "sizes.png"))


def demonstrate(folder: Path, overwrite: bool) -> Iterator[tuple[colmol.Run, list[Path]]]:
    """Yield each run as it ends, with its store, its result and its plot."""
    outputs = [[folder / name for name in names] for names in _OUTPUTS]
    folder.mkdir(parents=True, exist_ok=True)
    for store, table, figure in outputs:
        check_output(store, overwrite)
        check_result_output(table, overwrite)
        check_plot_output(figure, overwrite)
    for example, (store, table, figure) in zip((_water, _micelles), outputs, strict=True):
        finished, result = example(store, overwrite)
        colmol.save(result, table, overwrite=overwrite)
        colmol.plot(result, figure, overwrite=overwrite)
        yield finished, [store, table, figure]


def _water(store: Path, overwrite: bool) -> tuple[colmol.Run, xr.Dataset]:
    relaxed = colmol.minimize(colmol.build({"amoeba": 216}), rms_gradient=2.0).setup
    finished = colmol.run(
        relaxed,
        store,
        steps=6000,
        dt=0.001,
        ensemble="npt",
        # A minimised start has cold bonds, and only a thermostat on each atom warms them in time.
        thermostat="langevin",
        friction=10.0,
        tau_pressure=0.5,
        save_every=50,
        report_every=10,
        discard=2000,
        seed=1,
        threads=1,
        overwrite=overwrite,
        progress=True,
    )
    pairs = ["O:O", "O:H"]
    return finished, colmol.rdf(finished.trajectory, pairs, start=40, exclude_same="molecule")


def _micelles(store: Path, overwrite: bool) -> tuple[colmol.Run, xr.Dataset]:
    """Surfactants in an implicit solvent: the tails stick, and the large heads limit the growth."""
    surfactants = colmol.build_beads(
        {"H": colmol.Bead(radius=4.0), "T": colmol.Bead(radius=2.0)},
        {colmol.Chain("HTTT", bond=(0.5, 4.5)): 120},
        cell=colmol.Cell.orthorhombic(130),
        potentials={("T", "T"): potentials.square_well(0.62, 7.0)},
    )
    finished = colmol.run(
        surfactants,
        store,
        moves=[
            moves.Translate(),
            moves.MoveChain(weight=0.1, angle=60.0),
            moves.MoveChain(weight=0.3, angle=360.0, size=130.0),
        ],
        steps=12_000,
        discard=6000,
        save_every=20,
        seed=1,
        overwrite=overwrite,
        progress=True,
    )
    found = colmol.aggregates(finished.trajectory, distance=7.0, types="T", start=300)
    return finished, colmol.size_distribution(found)
