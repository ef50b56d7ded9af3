"""Estimates of P_f by simulation."""
