"""Ball arithmetic: precision, tables of a law of demand, and the stationary law."""
