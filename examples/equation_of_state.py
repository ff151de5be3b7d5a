"""Sweep argon over density and temperature, on all cores, into one dataset."""

import colmol


def argon(density, seed):
    return colmol.build({"argon": 108}, density=density, cutoff=7.0, seed=seed)


grid = {"density": [0.6, 1.2], "temperature": [160, 240]}
result = colmol.sweep(argon, "argon", grid, replicas=2, steps=1000, dt=0.005, discard=300)
print(result.pressure.mean("replica").to_pandas().round())
