"""Why replies fail. This loads SymPy, which a passing check does without."""
