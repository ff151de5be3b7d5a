"""Constants in the engine's units: Å, ps, Da, e, K, kcal/mol, atm. Angles are in radians."""

BOLTZMANN = 1.9872042586e-3  # kcal/(mol K)
COULOMB = 332.0637133  # kcal Å/(mol e²); the default, since each force field may bring its own
KINETIC_PER_KCAL = 418.4  # Da Å²/ps² in one kcal/mol
ATM_PER_ENERGY_DENSITY = 68568.4112  # atm in one kcal/(mol Å³)
GRAMS_PER_CC = 1 / 0.602214076  # g/cm³ in one Da/Å³
DEBYE_PER_E_ANGSTROM = 4.803206802
