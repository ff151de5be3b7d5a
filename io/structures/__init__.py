"""Files of molecular structures: PDB, mmCIF, MOL2 and SDF."""
