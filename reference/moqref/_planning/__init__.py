"""Choosing levels: the proven optimum, the sweep over S_0, and the comparison of policies."""
