"""Use 3, the edge: the tables behind a cost at several levels, and closed forms."""
