"""Gmsh's own mesh files."""
