"""Random landscape families. Each is a small object with checked parameters and `sample`."""

from markovland.models.base import Model
from markovland.models.families import LK, Eggbox, HouseOfCards, Ising, LKp, RoughMountFuji
from markovland.models.tradeoff import Tradeoff

__all__ = ["LK", "Eggbox", "HouseOfCards", "Ising", "LKp", "Model", "RoughMountFuji", "Tradeoff"]
