"""The `markovland` command: argument parsing and terminal output."""

from markovland.cli.app import main

__all__ = ["main"]
