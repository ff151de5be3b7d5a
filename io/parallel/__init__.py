"""Work on dask's threads, processes and clusters."""
