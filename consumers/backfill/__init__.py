"""A replay that Dask workers compute."""
