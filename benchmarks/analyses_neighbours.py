"""Hydrogen bonds against MDAnalysis, and the cost of a radial distribution, in CPU time."""

import time
from collections.abc import Callable
from typing import Any

import MDAnalysis
import numpy as np
import xarray as xr
from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis

import colmol
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import fixed_variables

SPACING = 3.1
WATER = np.array([[0, 0, 0], [-0.757, 0, 0.586], [0.757, 0, 0.586]])


def waters(side: int, n_frames: int) -> xr.Dataset:
    """Molecules about the sites of a lattice, at the density of the liquid, turned at random."""
    generator, n = np.random.default_rng(0), side**3
    sites = np.indices((side,) * 3).reshape(3, n).T * SPACING
    centres = sites + generator.uniform(-0.4, 0.4, (n_frames, n, 3))
    turns = np.linalg.qr(generator.normal(size=(n_frames, n, 3, 3)))[0]
    position = (centres[:, :, None] + WATER @ turns).reshape(n_frames, -1, 3).astype(np.float32)
    topology = Topology(
        name=np.resize(list("OHH"), 3 * n), mass=1.0, molecule=np.arange(3 * n) // 3
    )
    cells = np.tile(np.eye(3) * side * SPACING, (n_frames, 1, 1))
    frames = {
        "position": (("frame", "atom", "xyz"), position),
        "cell": (("frame", "axis", "xyz"), cells),
    }
    return xr.Dataset(frames | fixed_variables(topology))


def fastest(job: Callable[[], Any]) -> tuple[float, Any]:
    seconds = []
    for _ in range(2):
        start = time.process_time()
        result = job()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def hydrogen_bonds(side: int, n_frames: int) -> None:
    frames = waters(side, n_frames)
    universe = MDAnalysis.Universe.empty(frames.sizes["atom"], trajectory=True)
    universe.add_TopologyAttr("name", frames["name"].values)
    universe.load_new(frames["position"].values, dimensions=[side * SPACING] * 3 + [90] * 3)
    peer = HydrogenBondAnalysis(universe, "name O", "name H", "name O", update_selections=False)
    theirs, expected = fastest(lambda: peer.run().count_by_time())
    ours, found = fastest(lambda: colmol.hydrogen_bonds(frames, "O", "H", threads=1))
    # MDAnalysis works in single precision, so a bond at the limit may go either way.
    assert np.abs(found["bonds"].values[:, 0] - expected).max() <= 1
    print(f"hydrogen bonds of {side**3} waters: {ours:.2f} s, {theirs / ours:.1f} × MDAnalysis")


def pair_distribution(side: int, n_frames: int) -> None:
    frames = waters(side, n_frames)
    seconds, _ = fastest(lambda: colmol.pair_distribution(frames, "O", threads=1))
    print(f"g(r) of {side**3} atoms to half the cell: {seconds / n_frames * 1e6:.0f} µs a frame")


if __name__ == "__main__":
    hydrogen_bonds(6, 400)
    hydrogen_bonds(16, 40)
    pair_distribution(4, 8000)
    pair_distribution(8, 500)
