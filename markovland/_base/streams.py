"""Random numbers as pure functions of a key, so that no result depends on the order of work.

The mixing function is the finaliser of SplitMix64 (Steele, Lea & Flood 2014). Changing anything
here changes every seeded landscape, and so what stored ensembles refer to.
"""

import math
import secrets
from typing import Any

import numpy as np

from markovland._base.checks import whole_number
from markovland._base.jit import helper

Key = Any  # a numpy.uint64, whose arithmetic wraps round

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


def settle_seed(seed: int | None) -> int:
    """Return `seed`, or a fresh one that the caller can record."""
    return secrets.randbelow(2**31) if seed is None else whole_number("seed", seed, 0, 2**63 - 1)


@helper()
def mix(key: Key) -> Key:
    """Scramble a key's bits."""
    key = (key ^ (key >> np.uint64(30))) * _FIRST_MULTIPLIER
    key = (key ^ (key >> np.uint64(27))) * _SECOND_MULTIPLIER
    return key ^ (key >> np.uint64(31))


@helper()
def child(key: Key, number: Any) -> Key:
    """Return the key of a stream's `number`-th member."""
    return mix(key + (np.uint64(number) + np.uint64(1)) * _GOLDEN)


@helper()
def landscape_key(seed: Any, number: Any) -> Key:
    """Return the key of the `number`-th landscape of a seed."""
    return child(child(child(np.uint64(seed), 0), 0), number)


@helper()
def walk_key(seed: Any, number: Any) -> Key:
    """Return the key of the `number`-th walk of a seed."""
    return child(child(child(np.uint64(seed), 0), 1), number)


@helper()
def line_key(seed: Any, number: Any) -> Key:
    """Return the key of the `number`-th simulated population of a seed."""
    return child(child(child(np.uint64(seed), 0), 2), number)


@helper()
def following(key: Key) -> Key:
    """Return the next state of a sequence. Each state, once mixed, is one random key."""
    return key + _GOLDEN


@helper()
def uniform(key: Key) -> float:
    """Turn a scrambled key into a number strictly between 0 and 1."""
    return (float(np.int64(key >> np.uint64(12))) + 0.5) * 2.0**-52


@helper()
def normal(key: Key) -> float:
    """Turn a key into a standard normal number (Box-Muller)."""
    radius = math.sqrt(-2.0 * math.log(uniform(child(key, 0))))
    return radius * math.cos(2.0 * math.pi * uniform(child(key, 1)))
