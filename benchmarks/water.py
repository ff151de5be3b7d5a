"""Speed on built-in water: against OpenMM, and with frames saved."""

import tempfile
import time
from pathlib import Path

from timing import liquid, time_runs

import colmol

MOLECULES = 7878


def openmm_step(source: Path, threads: int) -> float:
    """Seconds a step on the CPU platform, with the same cutoff, splitting and grid."""
    import openmm
    from openmm import app

    setup = colmol.load(source)
    (charges,) = setup.model.parts_of(colmol.terms.Coulomb)
    topology = app.Topology()
    chain = topology.addChain()
    for _ in range(MOLECULES):
        residue = topology.addResidue("HOH", chain)
        oxygen = topology.addAtom("O", app.element.oxygen, residue)
        for name in ("H1", "H2"):
            topology.addBond(oxygen, topology.addAtom(name, app.element.hydrogen, residue))
    topology.setPeriodicBoxVectors(setup.system.cell.vectors / 10)
    system = app.ForceField("tip3p.xml").createSystem(topology, app.PME, charges.cutoff / 10)
    (force,) = (x for x in system.getForces() if isinstance(x, openmm.NonbondedForce))
    force.setPMEParameters(charges.ewald.alpha * 10, *charges.ewald.grid.tolist())
    integrator = openmm.VerletIntegrator(0.002)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, integrator, platform, {"Threads": str(threads)})
    context.setPositions(setup.system.position / 10)
    context.setVelocities(setup.system.velocity / 10)
    integrator.step(10)
    started = time.perf_counter()
    integrator.step(50)
    return (time.perf_counter() - started) / 50


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, medium = (
            liquid({"tip3p": n}, Path(folder, f"{n}.zarr"), 0.002) for n in (216, MOLECULES)
        )
        quiet = ("--dt", 2, "--threads", 1, "--save-every", 10**6)
        saving = ("--dt", 2, "--threads", 1, "--save-every", 100)
        one, saved, tiny, tiny_saved = time_runs(
            (medium, 300, *quiet),
            (medium, 300, *saving),
            (small, 6000, *quiet),
            (small, 6000, *saving),
        )
        print(f"{3 * MOLECULES} atoms: {one.step * 1e3:.2f} ms a step, {one.megabytes:.0f} MB")
        print(
            f"saving every 100 steps costs {saved.step / one.step - 1:+.1%}, "
            f"and {tiny_saved.step / tiny.step - 1:+.1%} with 648 atoms"
        )
        print(f"one thread: {openmm_step(medium, 1) / one.step:.1f} times the speed of OpenMM")


if __name__ == "__main__":
    main()
