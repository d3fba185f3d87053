"""Osiewalski and Pipień: the Bayesian comparison of bivariate GARCH models."""
