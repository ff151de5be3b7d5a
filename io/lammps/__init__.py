"""The data files and dumps of LAMMPS."""
