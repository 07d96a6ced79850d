"""Proofs for all parameters, by Z3.

A formula that is linear in the laws of some independent random variables is the mean of a statement about their
values: put 1{D = k} for P(D = k), and 1{Y = y} for α_y. If two such statements agree for all values, the formulas
agree for all laws. `terms` makes that translation, `identity` compares two formulas, and `chains` goes through a
derivation step by step.
"""
