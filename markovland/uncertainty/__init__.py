"""Measurement noise, the posterior over landscapes, and resampling."""
