"""Proofs for all parameters and any law of demand, by Z3.

A formula that is made of probabilities and means is itself the mean of a statement about one path of demand: each
factor reads a stretch of the path of its own. If two such statements agree on all paths, the formulas agree for all
laws. `terms` makes that translation, `identity` compares two formulas, `congruence` finds the parts in which they
differ, and `chains` goes through a derivation step by step.
"""

from .solver import z3_turn

with z3_turn():  # it makes Z3's objects when it is loaded
    from . import world  # noqa: F401
