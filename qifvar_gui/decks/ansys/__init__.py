"""Ansys archives and Workbench input files."""
