"""Proven results for given levels: which engine applies, how much work it is, and how engines check each other."""
