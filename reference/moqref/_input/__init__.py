"""From what a user writes or saves to a checked instance."""
