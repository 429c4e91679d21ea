"""Jobs that Dask workers compute: the connection to them, and a replay that they backfill."""
