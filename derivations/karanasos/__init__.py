"""Karanasos (2000), derived step by step, and its errata."""
