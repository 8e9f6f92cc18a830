"""Curves, surfaces, placements and trimmed domains, in mm and radians."""
