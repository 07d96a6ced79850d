"""Use 1, golden values: fixtures and their verification, the corpus, and the check of another implementation."""
