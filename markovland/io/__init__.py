"""Reading landscapes from files, and writing graphs and results."""
