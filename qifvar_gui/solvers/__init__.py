"""Solvers of the loaded, deviated parts."""
