"""The study file, its run and its stored results."""
