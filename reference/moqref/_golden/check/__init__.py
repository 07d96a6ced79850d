"""The check of another implementation: `run` gets its replies, `compare` judges them, `diagnose` explains a failure."""
