"""This folder defines what records and derivations are, and prints them. It holds no mathematics of the model."""
