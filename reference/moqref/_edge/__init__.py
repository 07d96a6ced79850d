"""This package serves the study of the edge S_0 = -M + 1, with the commands `show` and `derive`.

`levels` gives the tables behind a cost at several levels S_0. `closed_forms` gives exact expressions, with the algebra
in `symbolic` and the limits in `derive_limits`, and `confirmation` checks those expressions before they are shown.
"""
