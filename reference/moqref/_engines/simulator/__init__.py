"""The simulator moves physical units through the system, period by period. It uses no formula at all."""
