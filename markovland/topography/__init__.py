"""Peaks, accessible paths, basins and ruggedness."""
