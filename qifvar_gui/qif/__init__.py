"""QIF files in and out."""
