"""The hydration free energy of united-atom methane in TIP3P water, by two independent routes.

    python benchmarks/validate_methane.py FOLDER [STEPS]

One route decouples the methane in windows. The other is Widom's insertion into the frames of the
last window, which are pure water; it is plain numpy, and shares no energy code with the first.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import colmol
from colmol.analysis.core.statistics import block_average
from colmol.engine.base.units import BOLTZMANN

SIGMA, EPSILON = 3.73, 0.294  # OPLS; Å and kcal/mol
WATER_SIGMA, WATER_EPSILON = 3.15061, 0.1521
TEMPERATURE, CUTOFF, DISCARD = 298.15, 9.0, 4000
INSERTIONS = 20_000  # for each frame
CLOSEST = 2.6  # Å; nearer to an oxygen, that pair alone costs over 30 kT


def solvated_methane():
    """The built-in argon, with methane's mass and parameters."""
    site = f'atom 18 CH4 "methane" 6 16.043 0\nvdw 18 {SIGMA * 2 ** (1 / 6) / 2} {EPSILON}'
    keywords = f"{site}\nradiusrule geometric"
    return colmol.build({"argon": 1, "tip3p": 216}, cutoff=CUTOFF, keywords=keywords)


def widom(store):
    frames = colmol.subset(store, "name O")
    frames = frames.isel(frame=frames.step.values > DISCARD)
    sigma, epsilon = np.sqrt(SIGMA * WATER_SIGMA), np.sqrt(EPSILON * WATER_EPSILON)
    thermal, generator = BOLTZMANN * TEMPERATURE, np.random.default_rng(0)
    edges, weights = frames.cell.values[:, 0, 0], []
    assert edges.min() > 2 * CUTOFF
    for oxygens, edge in zip(frames.position.values.astype(float), edges, strict=True):
        points = generator.uniform(0, edge, (INSERTIONS, 3))
        tree = KDTree(oxygens % edge, boxsize=edge)
        points = points[np.isinf(tree.query(points, distance_upper_bound=CLOSEST)[0])]
        separation = points[:, None] - oxygens
        r = np.linalg.norm(separation - edge * np.rint(separation / edge), axis=2)
        energy = (4 * epsilon * ((sigma / r) ** 12 - (sigma / r) ** 6) * (r < CUTOFF)).sum(axis=1)
        density, reach = len(oxygens) / edge**3, sigma / CUTOFF
        energy += 16 * np.pi * density * epsilon * sigma**3 * (reach**9 / 9 - reach**3 / 3)
        weights.append(edge**3 * np.exp(-energy / thermal).sum() / INSERTIONS)
    mean, error = block_average(np.array(weights) / (edges**3).mean())
    return -thermal * np.log(mean), thermal * error / mean


def main(folder, steps=40_000):
    started = time.process_time()
    windows = colmol.run_windows(
        solvated_methane(),
        folder,
        ligand="name CH4",
        steps=int(steps),
        discard=DISCARD,
        dt=0.002,
        ensemble="npt",
        temperature=TEMPERATURE,
        friction=1.0,
        seed=1,
        threads=1,
    )
    result = colmol.free_energy(windows)
    for name in ("free_energy", "forward_fep", "backward_fep"):
        value, error = (float(result[f"total_{name}{end}"]) for end in ("", "_error"))
        print(f"{name:14}{-value:7.3f} ± {error:.3f} kcal/mol")
    inserted, error = widom(Path(folder, windows.attrs["stores"][-1]))
    print(f"{'widom':14}{inserted:7.3f} ± {error:.3f} kcal/mol")
    print(f"least overlap {float(result.overlap.min()):.2f}; {time.process_time() - started:.0f} s")
    allowed = 3 * np.hypot(error, float(result.total_free_energy_error))
    return 0 if abs(inserted + float(result.total_free_energy)) < allowed else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
