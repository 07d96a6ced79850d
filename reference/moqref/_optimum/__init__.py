"""The proven optimum, the paper's bounds and the sweep."""
