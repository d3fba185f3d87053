"""Klaassen (2000): principal-component and factor GARCH."""
