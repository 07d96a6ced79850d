"""Verdicts on the paper, computed from the formula records."""
