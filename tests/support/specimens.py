"""Small setups that have, between them, every public table."""

import dataclasses

import numpy as np
import rigid
import surrounded

import colmol
from colmol import Bead, Cell, Chain, Model, Setup, moves, terms

import samples

N = 10
CHARGE = np.resize([0.3, -0.5, 0.2, 0.4, -0.4], N)
BEADS = {"A": Bead(radius=1, charge=-1, pk=5), "B": Bead(radius=1, charge=1), "N": Bead(radius=1)}
CHAIN = Chain("AANN", bond=(0.3, 4.0), angle=(1.0, 150))


def _valence():
    one, two, three, four, five = (samples.paths(N, size) for size in range(1, 6))
    knots, held = np.linspace(-np.pi, np.pi, 5), {"stiffness": 3.0, "lower": 1.7, "upper": 2.0}
    return [
        terms.Bonds(atoms=two, stiffness=30.0, length=2.0),
        terms.PowerBonds(atoms=two, stiffness=30.0, length=2.0, power=4),
        terms.MorseBonds(atoms=two, depth=8.0, steepness=2.0, length=2.0),
        terms.Angles(atoms=three, stiffness=5.0, angle=1.9),
        terms.PowerAngles(atoms=three, stiffness=5.0, angle=1.9, power=4),
        terms.CosineAngles(atoms=three, amplitude=5.0, periodicity=4.0, phase=0.4),
        terms.Torsions(atoms=four, amplitude=np.ones((4, 3))),
        terms.Impropers(atoms=four, stiffness=2.0, angle=-0.6),
        terms.PlaneDistances(atoms=four, stiffness=2.0),
        terms.InPlaneAngles(atoms=four, stiffness=5.0, angle=1.9),
        terms.OutOfPlaneBends(atoms=four, stiffness=2.0),
        terms.PiTorsions(atoms=[[0, 2, 1, 3, 4, 5]], amplitude=3.0),
        terms.StretchBends(atoms=three, stiffness=1.0, length=2.0, angle=1.9),
        terms.StretchTorsions(atoms=four, amplitude=1.0, length=2.0),
        terms.AngleTorsions(atoms=four, amplitude=1.0, angle=1.9),
        terms.TorsionMap(
            atoms=five[:, [0, 1, 2, 3, 4, 0]], first_angle=knots, second_angle=knots, energy=1.0
        ),
        terms.DistanceRestraints(atoms=[[0, 7], [5, 6]], **held),
        terms.AngleRestraints(atoms=three, **held),
        terms.TorsionRestraints(atoms=four, **held),
        terms.VolumeRestraints(atoms=four, **held),
        terms.CentreRestraint(first=[0, 1, 2], second=[7, 8], **held),
        terms.PositionRestraints(atoms=one, target=0.0, stiffness=0.1),
        terms.DropletWall(atoms=one, radius=80.0),
        terms.ExternalField(charge=CHARGE, field=[1.0, -2.0, 3.0]),
        terms.BondDipoles(atoms=two, moment=0.3, cutoff=6.0),
        terms.ChargeDipoles(charge=CHARGE, atoms=two, moment=0.3, cutoff=6.0),
        terms.Basin(depth=1.0, steepness=0.01),
        terms.SoftPairs(kind=[0, 1] * 5, repulsion=np.ones((2, 2)), cutoff=4.0),
        samples.coulomb(N, representative=np.arange(N) // 5 * 5 + 2, cutoff=6.0, switch=4.0),
        samples.van_der_waals(
            N,
            cutoff=6.0,
            weights=samples.group_weights(N),
            parent=np.arange(N) // 5 * 5,
            reduction=0.9,
            tail_correction=True,
        ),
        samples.van_der_waals(
            N, cutoff=6.0, soft_core=terms.SoftCore(ligand=np.arange(N) < 5, strength=0.5)
        ),
    ]


def beads(**options):
    return colmol.build_beads(
        BEADS,
        {CHAIN: 2, "B": 4, "N": 3},
        cell=Cell.orthorhombic(24),
        potentials={("N", "N"): colmol.potentials.lennard_jones(0.2, 2.0, 6.0)},
        permittivity=80,
        tolerance=1e-2,
        **options,
    )


def bodies(**options):
    return rigid.fluid(*rigid.on_grid(2, 5.0), rigid.cube(10.0), 4.9, **options)


def amoeba():
    system = samples.chains(N, samples.CELLS["orthorhombic"])
    ewald = terms.Ewald(alpha=0.4, grid=12)
    return Setup(system, samples.polarizable(N, ewald=ewald, cutoff=6.0))


def diffusing():
    system = samples.chains(N, samples.CELLS["orthorhombic"])
    return Setup(system, _valence()[0] + terms.Diffusion(coefficient=np.full(N, 0.1)))


def every_move():
    return moves.MonteCarlo(
        moves=(
            moves.Translate(size=0.7, cluster_radius=2.5),
            moves.TranslateCluster(bead="B", size=1.0, link_distance=2.5),
            moves.TranslateAll(size=0.01),
            moves.Pivot(size=90.0),
            moves.MoveChain(size=1.0, angle=20.0),
            moves.Slither(),
            moves.ChangeCharge(),
            moves.ChangeVolume(size=100.0),
        ),
        umbrella=moves.Umbrella.between(0, 3, 2.0, 9.0, bins=4, adaptive=True),
        widom=moves.Widom(atoms=[8], insertions=2),
    )


def planned(setup, *chosen, **fields):
    return dataclasses.replace(setup, monte_carlo=moves.MonteCarlo(moves=chosen, **fields))


def specimens():
    chains, box = samples.chains(N, samples.CELLS["triclinic"]), Cell.orthorhombic(60)
    found = {f"{n}": Setup(chains, Model(parts=[term])) for n, term in enumerate(_valence())}
    wall = terms.HardRegion(coordinate="radius", high=9.5, radius=np.full(N, 0.5))
    outer = surrounded.every_term(CHARGE, np.full((N, 3), 0.1)) | {"hard": (wall, Cell())}
    for name, (term, cell) in outer.items():
        found[name] = Setup(surrounded.scattered(CHARGE, cell), Model(parts=[term]))
    water, rigid_ones = samples.water(2, four_site=True, cutoff=3.0), bodies()
    lengths = np.linalg.norm(np.diff(chains.position[:3], axis=0), axis=1)
    held = terms.DistanceConstraints(atoms=[[0, 1], [1, 2]], length=lengths)
    shapes = terms.HardShapes(kind=np.zeros(32, int), semi_axes=[[1.0, 1.2, 1.5]])
    gel = colmol.Network(Chain("NN", bond=(0.3, 4.0)), "N", radius=0)
    free = colmol.build_beads(BEADS, {"N": 6}, cell=box)
    waves = terms.WaveSum(alpha=0.5, highest=3)
    return found | {
        "water": water,
        "held": Setup(chains, _valence()[0] + held + terms.FixedAtoms(atoms=[7])),
        "amoeba": amoeba(),
        "diffusing": diffusing(),
        "bodies": bodies(polarizable=True, ewald=waves),
        "shapes": Setup(rigid_ones.system, rigid_ones.model.parts[-1] + shapes),
        "beads": dataclasses.replace(beads(), monte_carlo=every_move()),
        "mesh": beads(electrostatics="mesh"),
        "gel": planned(
            colmol.build_beads(BEADS, {gel: 2}, cell=box),
            moves.MoveAssembly(size=1.0, angle=9.0),
            moves.MoveNode(size=1.0),
        ),
        "open": planned(free, moves.Exchange(chemical_potential=-6.0)),
        "coupled": planned(
            free, moves.Translate(size=1.0), coupling=moves.Coupling(strength=0.5, radius=1.0)
        ),
    }
