"""Genotypes, neighbours, fitness, and the networkx graph over them."""
