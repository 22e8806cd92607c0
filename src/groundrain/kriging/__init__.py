"""Kriging on a lattice. Arrays in, arrays out."""
