"""Plumbing that every package shares; nothing here knows about landscapes."""
