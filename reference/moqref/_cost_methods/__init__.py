"""Three ways to a cost. None imports another."""
