"""The instance, its limits, and what every layer shares."""
