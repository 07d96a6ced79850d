"""A formula that a user hands in for auditing: reading it from text or from SymPy, and getting its verdict.

`grammar` parses text into a tree, `reading` turns the tree into a SymPy expression, `names` says what each name means,
and `verdict` passes the expression to the audit.
"""
