"""How records, derivations and their printing work. Nothing in this folder is mathematics of the model."""
