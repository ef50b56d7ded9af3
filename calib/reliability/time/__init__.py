"""Loads as Ferry Borges–Castanheta processes on one time axis, and the probability of failure under them."""
