"""OpenMM's objects as colmol's tables. OpenMM itself is loaded only when a function needs it."""
