"""Made-up micelles whose unwrapped coordinates and members are known."""

import numpy as np

import colmol
from colmol.io.frames import trajectory_from
from colmol.io.structures.beads import bead_topology

SHAPES = {"Long": "BBAAA", "Short": "BP"}
N_MOLECULES, N_FREE, CONTACT = 24, 90, 0.9
CELLS = [
    colmol.Cell.orthorhombic(20, 21, 22),
    colmol.Cell.triclinic(22, 23, 24, 75, 100, 110),
    colmol.Cell.octahedron(26),
]


class Micelles:
    """Each frame has up to four micelles. First beads lie in a tight core, the rest point away."""

    def __init__(self, n_frames=6, cell=CELLS[0], seed=0):
        generator = np.random.default_rng(seed)
        self.kinds = np.resize(["Long", "Short", "Long"], N_MOLECULES)
        chains = [SHAPES[kind] for kind in self.kinds]
        self.name = np.array(["W"] * (N_FREE - 8) + ["Cl"] * 8 + list("".join(chains)))
        lengths = [len(chain) for chain in chains]
        self.molecule = np.concatenate([[-1] * N_FREE, np.repeat(range(N_MOLECULES), lengths)])
        self.mass = np.array([{"A": 1.5, "B": 2.0}.get(name, 1.0) for name in self.name])
        self.charge = (self.name == "P") * 1.0 - (self.name == "Cl")
        inner = np.flatnonzero((self.molecule[1:] == self.molecule[:-1]) & (self.molecule[1:] >= 0))
        topology = bead_topology(
            self.name,
            bonds=np.column_stack([inner, inner + 1]),
            molecule_id=np.where(self.molecule < 0, -1, 3 * self.molecule + 2).astype(np.int32),
            molecule_type=self.kinds[self.molecule],
            mass=self.mass,
            charge=self.charge,
        )
        self.cell = cell
        self.labels = generator.choice(4, (n_frames, N_MOLECULES), p=[0.5, 0.3, 0.15, 0.05])
        corners = np.array([[0, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]) @ cell.vectors
        self.whole = generator.random((n_frames, len(self.name), 3)) @ cell.vectors
        for frame, labels in zip(self.whole, self.labels, strict=True):
            for molecule, (label, length) in enumerate(zip(labels, lengths, strict=True)):
                direction = generator.normal(size=3)
                arm = np.outer(0.7 * np.arange(length), direction / np.linalg.norm(direction))
                frame[self.molecule == molecule] = corners[label] + arm
                frame[self.molecule == molecule] += generator.uniform(-0.2, 0.2, (length, 3))
        position = (self.whole @ np.linalg.inv(cell.vectors)) % 1 @ cell.vectors
        by_frame = {"position": position, "cell": np.tile(cell.vectors, (n_frames, 1, 1))}
        self.trajectory = trajectory_from(
            topology, by_frame, reduced=True, cell_shape="triclinic", cell_origin="corner"
        )

    def found(self, **options):
        return colmol.aggregates(self.trajectory, distance=CONTACT, types="B", **options)

    def each(self):
        """Yield the frame, the molecules and the atoms of every micelle."""
        for frame, labels in enumerate(self.labels):
            for label in np.unique(labels):
                molecules = np.flatnonzero(labels == label)
                yield frame, molecules, np.flatnonzero(np.isin(self.molecule, molecules))

    def centre(self, frame, atoms):
        return np.average(self.whole[frame, atoms], axis=0, weights=self.mass[atoms])


def every_analysis(trajectory, **options):
    """Return the result of each analysis of a trajectory of micelles, by name."""
    found = colmol.aggregates(trajectory, distance=CONTACT, types="B", monomers=True, **options)
    results = [
        found,
        colmol.rdf(trajectory, ["A:B", "W:W"], bin_width=0.5, smooth=2, **options),
        colmol.size_distribution(found, size_by="Long", **options),
        colmol.composition_distribution(found, **options),
        colmol.track_aggregates(found, **options),
        colmol.gyration(trajectory, found, **options),
        colmol.density_profile(trajectory, found, bin_width=1, smooth=2, min_size=9, **options),
        colmol.potential_profile(trajectory, found, bin_width=1, images=1, **options),
        colmol.bond_lengths(trajectory, **options),
        colmol.angles(trajectory, "Long", **options),
        colmol.dihedrals(trajectory, "Long", **options),
    ]
    return {result.attrs["analysis"]: result for result in results}
