"""Known wrong readings of the model, and the values that each would give.

A reading is one mistake that an implementer of the paper may make, such as using Eq. (8) as printed. Each is defined in
one place, with its description and its mathematics: in `chains`, `position_scheme` or `systems`. It replaces some of
the steps of a computation, which `reading` lists. `predictor` carries out those steps, and knows no particular reading.
"""
