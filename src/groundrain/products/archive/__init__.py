"""Many volumes into one time-indexed Zarr store, on Dask."""
