import itertools

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

from colmol.engine.system.cell import Cell
from colmol.engine.system.topology import Topology
from colmol.io.store.schema import fixed_variables


@pytest.fixture(scope="session")
def gas():
    """Make an ideal gas of molecules A-B-B and A-C-C, in a cell that may breathe."""

    def make(n_molecules=60, n_frames=4, cell=None, breathing=0.1):
        generator = np.random.default_rng(n_molecules)
        kinds = np.resize([1, 2, 2, 1, 3, 3], 3 * n_molecules)
        topology = Topology(
            name=np.array(list("-ABC"))[kinds],
            type=kinds + 10,
            mass=1.0,
            molecule=np.arange(3 * n_molecules) // 3,
        )
        scales = 1 + breathing * generator.random((n_frames, 1, 1))
        cells = (cell or Cell.orthorhombic(10, 11, 12)).vectors * scales
        position = generator.uniform(-2, 2, (n_frames, 3 * n_molecules, 3)) @ cells
        frames = {
            "position": (("frame", "atom", "xyz"), position),
            "cell": (("frame", "axis", "xyz"), cells),
        }
        time = ("frame", np.arange(n_frames) / 2)
        return xr.Dataset(frames | fixed_variables(topology), {"time": time})

    return make


@pytest.fixture(scope="session")
def distances():
    """Compute all minimum-image distances of a frame, by trying the images around."""

    def compute(trajectory, frame):
        position, vectors = trajectory.position.values[frame], trajectory.cell.values[frame]
        separation = position[:, None] - position
        separation -= np.rint(separation @ np.linalg.inv(vectors)) @ vectors
        shifts = np.array(list(itertools.product((-1, 0, 1), repeat=3))) @ vectors
        return cdist(shifts, separation.reshape(-1, 3)).min(axis=0).reshape(separation.shape[:2])

    return compute
