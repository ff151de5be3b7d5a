ENTRIES: dict[str, tuple[str, str]] = {
    "msd": ("displacements", "Mean square displacements and diffusion coefficients."),
    "time_correlation": (
        "time_correlations",
        "Correlate velocities, orientations or forces in time.",
    ),
    "spectrum": ("time_correlations", "The spectrum of a correlation function."),
    "thermo_correlation": ("time_correlations", "Correlate a run's energy or pressure in time."),
    "rmsd": ("deviations", "Deviations from a reference after superposition."),
    "write_images": ("exports", ""),
    "write_tracks": ("exports", ""),
    "write_crystal": ("exports", ""),
}
