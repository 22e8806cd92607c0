"""Locks that keep threads out of each other's way."""

from __future__ import annotations

import threading

# The netCDF and HDF5 C libraries are not thread-safe, even on different files. Hold this from
# opening a file to closing it.
NETCDF_LOCK = threading.RLock()
