"""The whole flow on a small box of water."""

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
    relaxed = colmol.minimize(colmol.build({"tip3p": 512}), rms_gradient=1.0).setup
    finished = colmol.run(
        relaxed,
        store,
        steps=10_000,
        dt=0.002,
        ensemble="npt",
        tau_pressure=1.0,
        save_every=50,
        discard=2500,
        seed=1,
        overwrite=overwrite,
        progress=True,
    )
    rdf = colmol.rdf(
        finished.trajectory, pairs=["O:O", "O:H"], start=50, exclude_same_molecule=True
    )
    colmol.save(rdf, table, overwrite=overwrite)
    colmol.plot(rdf, figure, overwrite=overwrite)
    return finished, outputs
