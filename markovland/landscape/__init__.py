"""Fitness and mutation rates on genotypes, and the networkx graph over them."""
