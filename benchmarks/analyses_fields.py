"""Structure factors and clusters against freud's, in processor time on one thread."""

import time
from collections.abc import Callable
from typing import Any

import freud
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import colmol
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import fixed_variables


def gas(n_atoms: int, n_frames: int) -> tuple[xr.Dataset, list[Any], float]:
    """Return the same frames for both, at a density of 0.03, and the edge of the cell."""
    edge = float(np.float32((n_atoms / 0.03) ** (1 / 3)))
    position = np.random.default_rng(1).uniform(-edge / 2, edge / 2, (n_frames, n_atoms, 3))
    position = position.astype(np.float32)
    frames = {
        "position": (("frame", "atom", "xyz"), position),
        "cell": (("frame", "axis", "xyz"), np.tile(edge * np.eye(3), (n_frames, 1, 1))),
    }
    atoms = fixed_variables(Topology(name=np.full(n_atoms, "A"), mass=1.0))
    return xr.Dataset(frames | atoms), [(freud.Box.cube(edge), x) for x in position], edge


def compare(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], within: float) -> None:
    seconds: tuple[list[float], list[float]] = [], []
    for _ in range(2):
        results = []
        for times, function in zip(seconds, (ours, theirs), strict=True):
            start = time.process_time()
            results.append(np.asarray(function()))
            times.append(time.process_time() - start)
        assert_allclose(results[0], results[1], rtol=within)
    own, other = map(min, seconds)
    print(f"{name}: {own:.3f} s, freud {other:.3f} s, {other / own:.1f} × freud")


def on_waves() -> None:
    frames, systems, _ = gas(3000, 5)

    def theirs() -> Any:
        factor = freud.diffraction.StaticStructureFactorDirect(bins=10, k_max=1.5, k_min=0.5)
        for system in systems:
            factor.compute(system, reset=False)
        return factor.S_k

    def ours() -> Any:
        return colmol.structure_factor(frames, limits=(0.5, 1.5), bins=10, threads=1).total

    # freud takes the wave vectors of one octant only, so the two differ by the noise of a gas.
    compare("structure factor on the cell's waves", ours, theirs, within=0.2)


def debye() -> None:
    frames, systems, edge = gas(600, 3)
    # freud takes nearest images, which in so large a cell are the atoms themselves.
    box = freud.Box.cube(4 * edge)

    def theirs() -> Any:
        factor = freud.diffraction.StaticStructureFactorDebye(50, k_max=3, k_min=0.5)
        for _, points in systems:
            factor.compute((box, points), reset=False)
        return factor.S_k

    def ours() -> Any:
        asked = {"waves": "debye", "limits": (0.5, 3), "bins": 50}
        return colmol.structure_factor(frames, **asked, threads=1).total

    compare("structure factor by Debye's formula", ours, theirs, within=1e-3)


def clusters() -> None:
    frames, systems, _ = gas(20000, 20)

    def theirs() -> float:
        finder = freud.cluster.Cluster()
        return float(
            np.mean([finder.compute(x, neighbors={"r_max": 2.6}).num_clusters for x in systems])
        )

    def ours() -> Any:
        return colmol.cluster_sizes(frames, distance=2.6, threads=1).clusters.sum()

    compare("clusters", ours, theirs, within=1e-4)


if __name__ == "__main__":
    freud.parallel.set_num_threads(1)
    on_waves()
    debye()
    clusters()
