"""Many volumes into one time-indexed Zarr store, on Dask."""

from .run import process_archive

__all__ = ["process_archive"]
