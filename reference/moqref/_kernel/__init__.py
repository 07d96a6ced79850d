"""What a formula record means: the plainest way from its SymPy expression to a number. Read it in this order.

1. `expressions.py` walks an expression, and says what each kind of node means.
2. `records.py` says what each name in an expression means for an instance: a parameter, or another record.
3. `stationary.py` solves Eq. (1) for the stationary law α, which is the one quantity that no record spells out.

Nothing here is made fast, and nothing here bounds its own rounding errors. `evaluate --method plain` prints the
kernel's values only where they lie inside enclosures that were worked out with no record.
"""
