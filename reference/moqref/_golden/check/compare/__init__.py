"""Whether a reply passes."""
