"""The corpus, and testing other implementations against it."""
