"""Quantities, the recursion route and the public verbs."""
