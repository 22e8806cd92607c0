"""From sweeps, or from a Grid on another lattice, to a stack."""
