"""Simulation studies of the theory, the estimators and the tests."""
