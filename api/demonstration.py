"""The whole flow on a small box of polarizable water."""

from pathlib import Path

import colmol
from colmol.analysis.plots import check_plot_output
from colmol.io.store import check_output, check_result_output


def demonstrate(folder: Path, overwrite: bool) -> tuple[colmol.Run, list[Path]]:
    store, table, figure = outputs = [folder / n for n in ("water.zarr", "rdf.zarr", "rdf.png")]
    folder.mkdir(parents=True, exist_ok=True)
    check_output(store, overwrite)
    check_result_output(table, overwrite)
    check_plot_output(figure, overwrite)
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
    rdf = colmol.rdf(
        finished.trajectory, pairs=["O:O", "O:H"], start=40, exclude_same_molecule=True
    )
    colmol.save(rdf, table, overwrite=overwrite)
    colmol.plot(rdf, figure, overwrite=overwrite)
    return finished, outputs
