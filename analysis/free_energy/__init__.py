"""Free energies and chemical potentials."""
