"""Second derivatives of the energy, and normal modes. Most of these modules load scipy."""
