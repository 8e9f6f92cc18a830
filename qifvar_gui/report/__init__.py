"""Plots and documents of the results."""
