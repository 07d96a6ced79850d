"""The corpus, and the three jobs of a check against it: `run`, `compare` and `diagnose`."""
