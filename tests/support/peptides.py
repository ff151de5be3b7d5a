"""A small peptide in a little water, cut from the protein that comes with OpenMM."""

from pathlib import Path

import numpy as np
import openmm
from openmm import app

KCAL = 4.184
REFERENCE = openmm.Platform.getPlatformByName("Reference")
WATER = """\
HETATM    1  O   HOH A   1       0.000   0.000   0.000  1.00  0.00           O
HETATM    2  H1  HOH A   1       0.957   0.000   0.000  1.00  0.00           H
HETATM    3  H2  HOH A   1      -0.240   0.927   0.000  1.00  0.00           H
"""


def peptide(count=3):
    """The last residues of villin, without hydrogens and around the origin."""
    lines = (Path(app.__file__).parent / "data" / "test.pdb").read_text().splitlines()
    heavy = [x for x in lines[:600] if x.startswith("ATOM") and x[12:16].strip(" 123")[0] != "H"]
    kept = [x for x in heavy if 35 - count < int(x[22:26]) <= 35]
    position = np.array([[float(x[n : n + 8]) for n in (30, 38, 46)] for x in kept])
    position -= position.mean(axis=0)
    return "".join(
        f"{line[:30]}{x:8.3f}{y:8.3f}{z:8.3f}{line[54:]}\n"
        for line, (x, y, z) in zip(kept, position, strict=True)
    )


def reference(system, positions):
    """The energy and gradient on OpenMM's reference platform, in our units."""
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), REFERENCE)
    context.setPositions(positions)
    state = context.getState(getEnergy=True, getForces=True)
    return state.getPotentialEnergy()._value / KCAL, -state.getForces(True)._value / KCAL / 10
