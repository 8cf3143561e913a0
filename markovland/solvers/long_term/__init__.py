"""What happens after the first peak: steady states, late times and the chain between peaks."""
