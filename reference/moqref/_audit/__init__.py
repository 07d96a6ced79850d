"""The audit, which judges the paper's formulas and claims, those that moqref adds, and a user's own.

Each formula or claim is declared in one module of `topics`, as an entry (entries.py). The entry of a formula has a
function that computes the true value from first principles (paths.py). To judge an expression, examiner.py compares it
with that value (trial.py) on fixed instances (samples.py), tries to prove it (`proofs`), and otherwise searches for a
counterexample (search.py, regions.py). A claim is judged in claims.py. Both give an `Outcome` (outcome.py), which
run.py turns into the finding that is reported (finding.py).

Values are balls (`flint.arb`): intervals that are certain to contain the exact value. A "point" is a tuple of values
for a formula's arguments, or such a tuple together with an instance.
"""
