"""Dynamics of a solvated protein, against OpenMM's CPU platform on as many threads.

Both programs take one OpenMM System, relaxed positions and a time step, at constant energy:
Amber14 with rigid bonds to hydrogen and 2 fs, and flexible, mutual AMOEBA 2018 with 1 fs.
"""

import argparse
import tempfile
import time
from pathlib import Path

import openmm
from timing import REPEATS, time_runs

import colmol
from colmol.io.openmm.modelling import FORCE_FIELDS, build_system

# Our steps and OpenMM's, whose AMOEBA takes seconds for each.
STEPS = {"amber14": (500, 200), "amoeba2018": (50, 2)}
TEMPERATURE = 298.0


def time_openmm(system: openmm.System, setup: colmol.Setup, steps: int, threads: int) -> float:
    """Return the seconds of a step, without the making of the context and the first step."""
    integrator = openmm.VerletIntegrator(setup.settings["dt"])
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, integrator, platform, {"Threads": str(threads)})
    context.setPositions(setup.system.position / 10)
    context.applyConstraints(1e-8)
    context.setVelocitiesToTemperature(TEMPERATURE, 1)
    integrator.step(1)
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        integrator.step(steps)
        seconds.append(time.perf_counter() - started)
    return min(seconds) / steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("structure", type=Path, metavar="PDB")
    parser.add_argument("--solvate", type=float, metavar="Å", help="add water, if it has none")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--only", choices=STEPS)
    given = parser.parse_args()
    for name in [given.only] if given.only else STEPS:
        options = {"padding": given.solvate, "salt": 0.0, "ph": 7.0, "cutoff": None, "seed": 0}
        system, *atoms = build_system(given.structure, list(FORCE_FIELDS[name]), **options)
        setup = colmol.minimize(colmol.from_openmm(system, *atoms), rms_gradient=2.0).setup
        our_steps, their_steps = STEPS[name]
        with tempfile.TemporaryDirectory() as folder:
            colmol.save(setup, store := Path(folder, "system.zarr"))
            (ours,) = time_runs((store, our_steps, "--ensemble", "nve", "--threads", given.threads))
        theirs = time_openmm(system, setup, their_steps, given.threads)
        print(
            f"{name}, {setup.system.n_atoms} atoms: {ours.step * 1e3:.2f} ms a step; OpenMM takes "
            f"{theirs * 1e3:.2f} ms, which is {theirs / ours.step:.1f} × ours"
        )


if __name__ == "__main__":
    main()
