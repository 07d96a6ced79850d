"""A user's own formula: reading it from text, and saying what its names mean."""
