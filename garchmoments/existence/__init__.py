"""Moment conditions, the Lyapunov exponent and the tail index."""
