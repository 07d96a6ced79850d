"""The compiler turns formula records into Python functions. They give the kernel's values, but much faster.

`writer` turns a SymPy expression into code, with help from `dependence` (what to cache by) and `series` (where to cut
an infinite sum). That code calls the functions of `runtime`, in one of the number systems of `arithmetics`.
`compiled_model` binds it to an instance. `stationary`, `evaluation` and `positions` get results from such a model.
"""
