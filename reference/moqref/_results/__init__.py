"""A result takes three forms, which this package holds: a JSON document, its typed view, and typeset equations."""
