"""Benchmarks beside the peers: `python -m benchmarks`, from the project's root."""
