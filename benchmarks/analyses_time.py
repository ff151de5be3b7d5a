"""Mean square displacements and RMSD on one thread, against freud and MDAnalysis.

With --memory, the peak memory of a correlation over 100,000 frames instead.
"""

import argparse
import resource
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import colmol
from colmol.engine.system.topology import Topology
from colmol.io.frames import trajectory_from


def timed(work: Callable[[], Any], repeats: int = 2) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def frames_of(position: Any, side: float, **columns: Any) -> xr.Dataset:
    n_frames, n_atoms, _ = position.shape
    topology = Topology(name=np.full(n_atoms, "A"), type=1, mass=1.0, **columns)
    cell = np.tile(side * np.eye(3), (n_frames, 1, 1))
    by_frame = {"position": position, "cell": cell, "time": np.arange(n_frames, dtype=float)}
    return trajectory_from(topology, by_frame, reduced=False, cell_shape="orthorhombic")


def universe_of(position: Any) -> Any:
    import MDAnalysis

    universe = MDAnalysis.Universe.empty(position.shape[1], trajectory=True)
    universe.add_TopologyAttr("masses", np.ones(position.shape[1]))
    return universe.load_new(position)


def displacements() -> None:
    import freud
    from MDAnalysis.analysis.msd import EinsteinMSD

    freud.parallel.set_num_threads(1)
    paths = np.random.default_rng(1).normal(size=(2000, 1000, 3)).cumsum(axis=0).astype(np.float32)
    # Only ours is given wrapped coordinates, and has to unwrap them.
    frames, universe = frames_of(paths % 30, 30, molecule_type=""), universe_of(paths)
    ours, found = timed(lambda: colmol.msd(frames, threads=1).msd.values[0], 3)
    peers = {
        "freud": lambda: freud.msd.MSD().compute(paths).msd,
        "MDAnalysis": lambda: EinsteinMSD(universe, fft=True).run().results.timeseries,
    }
    for name, work in peers.items():
        try:
            theirs, expected = timed(work)
        except ImportError:
            print(f"msd: {name} needs tidynamics for its FFT, and is left out")
            continue
        assert_allclose(found, expected, rtol=1e-4, atol=1e-2)
        print(f"msd: {ours:.3f} s, {theirs / ours:.1f} × {name}")


def deviations() -> None:
    from MDAnalysis.analysis.rms import RMSD

    generator = np.random.default_rng(2)
    for n_frames, n_atoms in ((4000, 300), (1000, 5000)):
        shape = generator.normal(0, 8, (n_atoms, 3))
        position = (shape + generator.normal(size=(n_frames, n_atoms, 3))).astype(np.float32)
        frames, universe = frames_of(position, 0), universe_of(position)
        ours, found = timed(partial(colmol.rmsd, frames, threads=1), 3)
        theirs, expected = timed(RMSD(universe).run)
        assert_allclose(found.rmsd, expected.results.rmsd[:, 2], atol=1e-4)
        print(f"rmsd of {n_atoms} atoms: {ours:.3f} s, {theirs / ours:.1f} × MDAnalysis")


def memory() -> None:
    position = 30 * dask.array.random.default_rng(3).random((100_000, 600, 3), chunks=(250, -1, -1))
    frames = frames_of(position, 300, molecule_type="")
    seconds, _ = timed(lambda: colmol.msd(frames, threads=2), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"msd of {position.nbytes / 1e9:.1f} GB: {seconds:.1f} s, at most {peak:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", action="store_true")
    warnings.simplefilter("ignore")
    for measure in [memory] if parser.parse_args().memory else [displacements, deviations]:
        measure()
