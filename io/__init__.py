"""The zarr store and the file formats of other programs."""
