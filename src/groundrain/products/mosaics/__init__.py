"""Several radars on one map."""
