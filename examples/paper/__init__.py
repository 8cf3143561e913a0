"""Redraws the figures of Servajean & Bitbol (2023): `python -m examples.paper --help`."""
