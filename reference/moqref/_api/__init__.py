"""This package holds the public functions. Each checks its arguments, and imports only the layers that it needs."""
