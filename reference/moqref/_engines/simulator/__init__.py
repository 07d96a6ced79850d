"""The physical system, simulated. It uses no formula at all."""
