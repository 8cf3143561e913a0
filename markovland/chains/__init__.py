"""Matrices, absorbing chains, solvers, long-term behaviour and simulation."""
