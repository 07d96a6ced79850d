"""Getting the replies of another implementation."""
