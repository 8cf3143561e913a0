"""Settings shared by the tests and the examples in docstrings."""

import os
import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import markovland

# On a new machine, the first simulated population or walk waits half a minute for the compiler.
_COMPILE_FOR_LONG = ("populations/", "simulation/", "experiment", "plan.json", "test_simulate")

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("MARKOVLAND_EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_in_docstrings(doctest_namespace):
    doctest_namespace.update(ml=markovland, np=np)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        compiles = any(part in item.nodeid for part in _COMPILE_FOR_LONG)
        if compiles or "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
