"""From tolerances to deviations of faces."""
