"""Verdicts on the paper's formulas and claims. Each finding stands, whole, in one module of `topics`."""
