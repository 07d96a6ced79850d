"""This package gets the replies of another implementation, by running it or by reading a file of its results."""
