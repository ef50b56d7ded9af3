"""Typed results to a reports.Document. Nothing here runs a solver."""
