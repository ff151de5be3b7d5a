"""The files of DL_MESO: FIELD, CONFIG and HISTORY."""
