"""The types that travel: volume, stack, map grid, state, variogram, and what counts as rain."""
