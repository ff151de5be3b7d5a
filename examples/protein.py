"""From a PDB file to a polarizable run. Give your own file, or take the villin of OpenMM."""

import sys
from pathlib import Path

from openmm import app

import colmol

if len(sys.argv) > 1:
    protein = colmol.prepare(sys.argv[1], forcefield="amoeba2018", solvate=10, salt=0.15)
else:
    # Without its water, so that the example is over in seconds.
    lines = (Path(app.__file__).parent / "data" / "test.pdb").read_text().splitlines(keepends=True)
    atoms = [x for x in lines if x.startswith("ATOM") and x[17:20].strip() not in ("HOH", "Cl")]
    Path("villin.pdb").write_text("".join(atoms))
    protein = colmol.prepare("villin.pdb", forcefield="amoeba2018")

run = colmol.run(protein, "protein.zarr", steps=100, save_every=20)
deviation = colmol.rmsd(run.trajectory, select="name CA")
print(f"the backbone has moved by {float(deviation.rmsd[-1]):.2f} Å")
