"""Keeping a study on the right faces when a part's file changes."""
