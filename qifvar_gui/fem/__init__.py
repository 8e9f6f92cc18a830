"""Elements, stiffness and factorisation."""
