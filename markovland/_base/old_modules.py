"""The modules that earlier releases had elsewhere, so that their pickles still open.

A pickle names each class by the module that held it when the pickle was written.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

MOVED = {
    "landscape.codings": "genotypes.codings",
    "landscape.genetic_code": "genotypes.genetic_code",
    "landscape.genotypes": "genotypes.genotypes",
    "landscape.neighbours": "genotypes.neighbours",
    "landscape.sites": "genotypes.sites",
    "landscape.terrain": "landscape.arrays",
    "studies.uncertainty": "uncertainty.resampling",
}
RENAMED = {"Terrain": "FitnessArrays"}


class _OldModule(ModuleType):
    """Answers to an old path, and imports the new module only when a pickle asks for a class."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that go through all loaded modules ask for these
            raise AttributeError(name)
        new_path = MOVED[self.__name__.removeprefix("markovland.")]
        return getattr(import_module(f"markovland.{new_path}"), RENAMED.get(name, name))


def register_old_modules() -> None:
    """Make the old paths importable."""
    for path in MOVED:
        sys.modules.setdefault(f"markovland.{path}", _OldModule(f"markovland.{path}"))
