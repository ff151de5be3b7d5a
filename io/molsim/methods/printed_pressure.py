"""What MOLSIM's pressure has beyond the molecular one, for charged molecules under Ewald."""

import math

import numpy as np

from colmol.engine.system.model import Model
from colmol.engine.system.system import System
from colmol.engine.terms.coarse.body_frames import Bodies
from colmol.engine.terms.coarse.radial import erf
from colmol.engine.terms.coarse.rigid_bodies import BodyElectrostatics, RigidBodies


def spurious_virial(system: System, model: Model) -> float:
    """Return Σ r ∂u/∂r, in kcal/mol, of u = q q′ erf(αr)/r within the molecules.

    No change of the cell alters these distances, so it is no part of a pressure, and it grows with
    α. It is the gap between the pressure that MOLSIM prints for water and the molecular one.
    """
    total = 0.0
    for term in model.parts_of(BodyElectrostatics) if model.parts_of(RigidBodies) else ():
        if term.ewald is None:
            continue
        bodies, alpha = Bodies.of(system, model), term.ewald.alpha
        atoms = bodies.atoms[term.charge[bodies.atoms] != 0]
        for gap in range(1, np.bincount(bodies.body[atoms], minlength=1).max()):
            own = bodies.body[atoms[:-gap]] == bodies.body[atoms[gap:]]
            first, second = atoms[:-gap][own], atoms[gap:][own]
            x = alpha * np.linalg.norm(bodies.offset[first] - bodies.offset[second], axis=1)
            x, which = np.unique(np.maximum(x, 1e-9), return_inverse=True)
            slope = alpha * (2 / math.sqrt(math.pi) * np.exp(-x * x) - erf(x) / x)
            products = term.charge[first] * term.charge[second]
            total += term.constant * float((products * slope[which]).sum())
    return total
