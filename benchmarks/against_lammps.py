"""Speed and memory of dissipative particle dynamics on one thread, against LAMMPS.

LMP is the program `lmp`, as `pip install "lammps[mpi]"` puts it into an environment of its own.
Both programs start from the same equilibrated water: density 3, a = 25, γ = 4.5, steps of 0.04.
"""

import argparse
import re
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from timing import REPEATS, time_runs

import colmol
from colmol.engine.base import units

COUNT, STEPS, DT = 100_000, 200, 0.04
SKINS = (0.0, 0.3, 0.6)  # the best one counts
SCRIPT = """units lj
atom_style atomic
comm_modify vel yes
read_data water.data
pair_style dpd 1.0 1.0 1
pair_coeff 1 1 25.0 4.5
neighbor {skin} bin
neigh_modify delay 0 every 1 check yes
atom_modify sort 100 1.0
fix 1 all nve
timestep {dt}
thermo 100
run {steps}
"""


def save_water(folder: Path) -> None:
    """With 1 Å, 1 ps and 1 kcal/mol as the units, the numbers are the reduced ones."""
    edge = (COUNT / 3) ** (1 / 3)
    system = colmol.System(
        topology=colmol.Topology(name=["W"] * COUNT, mass=units.KINETIC_PER_KCAL),
        position=np.random.default_rng(1).uniform(0, edge, (COUNT, 3)),
        cell=colmol.Cell.orthorhombic(edge),
    )
    model = colmol.Model(parts=(colmol.terms.SoftPairs.of(system, {}, 1.0, default=25),))
    bath = {"thermostat": "dpd", "friction": 4.5, "temperature": 1 / units.BOLTZMANN}
    colmol.run(colmol.Setup(system, model), folder / "water.zarr", steps=100, dt=DT, **bath)
    water, number = colmol.load(folder / "water.zarr").system, np.arange(1, COUNT + 1)
    with (folder / "water.data").open("w") as file:
        file.write(f"DPD water\n\n{COUNT} atoms\n1 atom types\n")
        file.writelines(f"0 {edge!r} {axis}lo {axis}hi\n" for axis in "xyz")
        file.write("\nMasses\n\n1 1\n\nAtoms\n\n")
        np.savetxt(file, np.column_stack([number, water.position % edge]), "%d 1 %.9f %.9f %.9f")
        file.write("\nVelocities\n\n")
        np.savetxt(file, np.column_stack([number, water.velocity]), "%d %.9f %.9f %.9f")


def time_lammps(program: Path, folder: Path, skin: float) -> float:
    """Return the seconds of a step in its loop, which has no output of frames."""
    (folder / "in.water").write_text(SCRIPT.format(skin=skin, dt=DT, steps=STEPS))
    command = [program.absolute(), "-in", "in.water", "-log", "none"]
    report = subprocess.check_output(command, cwd=folder, text=True)
    return float(re.search(r"Loop time of (\S+) on 1 procs", report)[1]) / STEPS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, metavar="LMP")
    program = parser.parse_args().program
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since children inherit our peak memory.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(save_water, folder).result()
        (ours,) = time_runs((folder / "water.zarr", STEPS, "--threads", 1))
        theirs, skin = min((time_lammps(program, folder, skin), skin) for skin in SKINS)
        theirs = min(theirs, *(time_lammps(program, folder, skin) for _ in range(REPEATS - 1)))
    print(
        f"{COUNT} beads: {ours.step * 1e3:.1f} ms a step in {ours.megabytes:.0f} MB; LAMMPS takes "
        f"{theirs * 1e3:.1f} ms with a skin of {skin}, which is {theirs / ours.step:.2f} × ours"
    )


if __name__ == "__main__":
    main()
