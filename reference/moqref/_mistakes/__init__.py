"""Known wrong readings of the model, and the values that each would give.

A reading stands in one place, with its words and its mathematics: in `chains`, `position_scheme` or `systems`. It
changes some of the steps that `reading` lists. `predictor` takes those steps, and knows no reading.
"""
