"""Measured parts: their links to the model, their deviations, and virtual batches like them."""
