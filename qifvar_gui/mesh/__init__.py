"""Finite element meshes and their outer skin."""
