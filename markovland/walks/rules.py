"""The numbers by which kernels know the built-in walks."""

MORAN, WRIGHT_FISHER, NATURAL, RANDOM_ADAPTIVE, GREEDY, RELUCTANT = range(6)
