"""Geometric measures on placed, deviated parts."""
