"""The built-in solver: linear elasticity on each sample's own mesh."""
