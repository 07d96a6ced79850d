"""The inventory system: the instance, its law of demand, its policy and its measures, in exact numbers."""
