"""The parts that a model can be made of."""

from colmol.engine.terms.bonded.constraints import (
    DistanceConstraints,
    FixedAtoms,
    RigidWater,
    VirtualSites,
)
from colmol.engine.terms.bonded.cross_terms import AngleTorsions, StretchBends, StretchTorsions
from colmol.engine.terms.bonded.restraints import (
    AngleRestraints,
    CentreRestraint,
    DistanceRestraints,
    DropletWall,
    PositionRestraints,
    TorsionRestraints,
    VolumeRestraints,
)
from colmol.engine.terms.bonded.valence import (
    Angles,
    Bonds,
    CosineAngles,
    Impropers,
    InPlaneAngles,
    MorseBonds,
    OutOfPlaneBends,
    PiTorsions,
    PlaneDistances,
    PowerAngles,
    PowerBonds,
    TorsionMap,
    Torsions,
)
from colmol.engine.terms.coarse.assemblies import Assemblies
from colmol.engine.terms.coarse.beads import (
    BeadCoulomb,
    Chains,
    HardSpheres,
    TabulatedPairs,
    Titration,
    WaveSum,
)
from colmol.engine.terms.coarse.mesoscale import Diffusion, SoftPairs
from colmol.engine.terms.coarse.radial import RadialTable
from colmol.engine.terms.coarse.rigid_bodies import (
    BodyElectrostatics,
    BodyPairs,
    HardShapes,
    RigidBodies,
)
from colmol.engine.terms.external.dielectrics import (
    CavityImages,
    DielectricPlane,
    DielectricSphere,
    SphereImages,
)
from colmol.engine.terms.external.slab import SlabCorrection
from colmol.engine.terms.external.walls_and_fields import (
    CoordinateEnergy,
    ElectricField,
    HardRegion,
    LennardJonesWalls,
)
from colmol.engine.terms.nonbonded.decoupling import Decoupling as Decoupling
from colmol.engine.terms.nonbonded.electrostatics import (
    BondDipoles,
    ChargeDipoles,
    Coulomb,
    Ewald,
    ExternalField,
)
from colmol.engine.terms.nonbonded.local_moments import LocalMoments
from colmol.engine.terms.nonbonded.multipoles import Multipoles, Polarization
from colmol.engine.terms.nonbonded.pair_term import Basin, PairWeights, ScaledPairs
from colmol.engine.terms.nonbonded.van_der_waals import SoftCore, VanDerWaals, mix

__all__ = [
    "AngleRestraints",
    "AngleTorsions",
    "Angles",
    "Assemblies",
    "Basin",
    "BeadCoulomb",
    "BodyElectrostatics",
    "BodyPairs",
    "BondDipoles",
    "Bonds",
    "CavityImages",
    "CentreRestraint",
    "Chains",
    "ChargeDipoles",
    "CoordinateEnergy",
    "CosineAngles",
    "Coulomb",
    "DielectricPlane",
    "DielectricSphere",
    "Diffusion",
    "DistanceConstraints",
    "DistanceRestraints",
    "DropletWall",
    "ElectricField",
    "Ewald",
    "ExternalField",
    "FixedAtoms",
    "HardRegion",
    "HardShapes",
    "HardSpheres",
    "Impropers",
    "InPlaneAngles",
    "LennardJonesWalls",
    "LocalMoments",
    "MorseBonds",
    "Multipoles",
    "OutOfPlaneBends",
    "PairWeights",
    "PiTorsions",
    "PlaneDistances",
    "Polarization",
    "PositionRestraints",
    "PowerAngles",
    "PowerBonds",
    "RadialTable",
    "RigidBodies",
    "RigidWater",
    "ScaledPairs",
    "SlabCorrection",
    "SoftCore",
    "SoftPairs",
    "SphereImages",
    "StretchBends",
    "StretchTorsions",
    "TabulatedPairs",
    "Titration",
    "TorsionMap",
    "TorsionRestraints",
    "Torsions",
    "VanDerWaals",
    "VirtualSites",
    "VolumeRestraints",
    "WaveSum",
    "mix",
]
