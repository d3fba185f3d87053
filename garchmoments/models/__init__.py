"""Frozen parameter records: validation, equations and model files."""
