"""Proofs for all parameters and any law of demand, by the solver Z3.

A formula that is made of probabilities and means is itself the mean of a statement about one path of demand, in which
each factor depends on a separate stretch of the path. For example, P(D = 1) P(D = 2) is the mean of "period 0 has a
demand of 1 and period 1 has a demand of 2". If two such statements agree on all paths, the formulas agree for all laws.

The modules, from the top down:

- `walkthrough` lays out a checked derivation for a reader.
- `chains` checks a derivation step by step.
- `congruence` finds the parts in which two steps differ.
- `identity` asks Z3 whether two such parts can have different values.
- `expander` writes a formula as a sum of the terms that `terms` defines. `poisson_terms` helps it to recognise
  probabilities that are written out in powers and factorials.
- `pathwise` turns a sum of terms into one statement about a path, and `indices` carries out the sums in a term.
- `translator` turns whole and rational expressions into Z3's. `world` and `demand_path` state the model in Z3.
- `witness` and `ranges` use Z3 to find instances at which to test a formula.
- `solver` guards all use of Z3 against other threads and Ctrl-C.

Which solution Z3 finds depends on the order in which its objects were created and dropped. So even holding one in a
local variable for longer can change the points at which the audit tests a formula, and the counts that it reports.
"""

from .solver import z3_turn

with z3_turn():  # Loading this module creates Z3 objects.
    from . import world  # noqa: F401
