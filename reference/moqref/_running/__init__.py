"""These modules help with long work: they tell the user how far it is, and share it among processes."""

MAX_JOBS = 1024  # the most worker processes that may be asked for; a larger number is surely a typing mistake
