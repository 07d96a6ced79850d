"""Ball arithmetic: precision, Poisson tables and the stationary law."""
