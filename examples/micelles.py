"""Let surfactants assemble, and find the sizes of their micelles."""

import colmol
from colmol import moves, potentials

surfactants = colmol.build_beads(
    {"H": colmol.Bead(radius=4.0), "T": colmol.Bead(radius=2.0)},
    {colmol.Chain("HTTT", bond=(0.5, 4.5)): 60},
    cell=colmol.Cell.orthorhombic(100),
    potentials={("T", "T"): potentials.square_well(0.62, 7.0)},
)
jumps = moves.MoveChain(weight=0.3, angle=360.0, size=100.0)
run = colmol.run(
    surfactants, "micelles.zarr", moves=[moves.Translate(), jumps], steps=4000, save_every=20
)
found = colmol.aggregates(run.trajectory, distance=7.0, types="T", start=100)
sizes = colmol.size_distribution(found)
colmol.save(sizes, "sizes.csv")
print(f"the largest micelle had {int(sizes['size'].max())} chains")
