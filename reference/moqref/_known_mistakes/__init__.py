"""Known wrong readings of the model, and the values that each would give."""
