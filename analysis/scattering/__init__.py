"""Structure factors and scattering intensities."""
