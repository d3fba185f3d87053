"""Tse and Tsui (1998): the varying-correlation model."""
