"""Solids and their volume meshes."""
