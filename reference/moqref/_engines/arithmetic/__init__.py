"""What the engines compute with: Arb's balls and FLINT's fractions, tabulated laws, and the proven stationary law."""
