"""Proven values of given levels: which engine can run, what it costs, and holding one engine to another."""
