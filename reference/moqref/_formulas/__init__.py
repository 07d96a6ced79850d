"""The SymPy formulas, compiled and bound to an instance."""
