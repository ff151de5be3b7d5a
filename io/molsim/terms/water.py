"""Water models whose parameters are built in. Their atom types are O, H and M, in this order."""

import numpy as np

from colmol.engine.base.arrays import Floats
from colmol.engine.terms.coarse.potentials import Potential
from colmol.io.molsim.namelist.scales import KJ_PER_KCAL, VACUUM_COULOMB

OXYGEN, HYDROGEN = 0, 1
_WEIGHTS = (0, 1, -2)  # of the charges
# Matsuoka, Clementi and Yoshimine, J. Chem. Phys. 64, 1351: factors and decays of exponentials.
_MCY_UNIT = 3600 / 860 / KJ_PER_KCAL
_MCY_COULOMB = 170.9389
_MCY = {
    (OXYGEN, OXYGEN): ((1088213.2, 5.152712),),
    (OXYGEN, HYDROGEN): ((1455.427, 2.961895), (-273.5954, 2.233264)),
    (HYDROGEN, HYDROGEN): ((666.3373, 2.760844),),
}


def mcy(first: int, second: int) -> Potential:
    def energy(r: Floats) -> Floats:
        near = (factor * np.exp(-decay * r) for factor, decay in _MCY.get((first, second), ()))
        return _MCY_UNIT * sum(near, _MCY_COULOMB * _WEIGHTS[first] * _WEIGHTS[second] / r)

    return Potential(energy)


def tip4p(first: int, second: int) -> Potential:
    """Jorgensen et al., J. Chem. Phys. 79, 926."""
    if first == second == OXYGEN:
        return Potential(lambda r: 6e5 / r**12 - 610 / r**6)
    return Potential(lambda r: VACUUM_COULOMB * 0.52**2 * _WEIGHTS[first] * _WEIGHTS[second] / r)


MODELS = {"mcy": mcy, "tip4p": tip4p}
