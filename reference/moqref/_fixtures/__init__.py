"""Golden cases, their tables, and batches of them."""
