"""Populations that hold several genotypes at once, and experiments on them."""
