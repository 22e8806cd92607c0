"""Steps on sweeps, before they are gridded."""
