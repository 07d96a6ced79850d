"""The corpus of golden cases: its recipes, its suites, and how it is built."""
