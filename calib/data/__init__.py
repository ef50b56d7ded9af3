"""Estimation from test results: Annex D, maximum likelihood, and Bayesian updating. Nothing here knows of studies."""
