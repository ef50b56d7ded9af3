"""Frozen, typed results, with the verdicts and the summary. Nothing here runs a solver."""
