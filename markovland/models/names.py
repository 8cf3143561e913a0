"""The models by the names that the command line and stored ensembles use."""

from dataclasses import MISSING, asdict, fields
from typing import Any

from markovland._base.checks import one_of
from markovland._base.errors import MarkovlandError, option
from markovland.models.base import Model
from markovland.models.families import LK, Eggbox, HouseOfCards, Ising, LKp, RoughMountFuji
from markovland.models.tradeoff import Tradeoff

MODELS: dict[str, Any] = {
    model.name: model for model in (LK, LKp, Ising, HouseOfCards, RoughMountFuji, Eggbox, Tradeoff)
}


def named_model(name: str, parameters: dict[str, Any]) -> Model:
    """Build a model from its name and parameters."""
    model = MODELS[one_of("The model", name.lower(), MODELS)]
    known = {field.name: field.default is MISSING for field in fields(model)}
    takes = f"It takes {', '.join(map(_spelled, known))}."
    for parameter in parameters:
        if parameter not in known:
            raise MarkovlandError(f"The {name} model has no {_spelled(parameter)}. {takes}")
    for parameter, required in known.items():
        if required and parameter not in parameters:
            raise MarkovlandError(f"The {name} model needs {_spelled(parameter)}. {takes}")
    return model(**parameters)  # type: ignore[no-any-return]


def _spelled(parameter: str) -> str:
    spelled = option(parameter)
    return spelled[1:] if len(parameter) == 1 and spelled.startswith("--") else spelled


def model_record(model: Any) -> dict[str, Any]:
    """Return what `named_model` needs to rebuild a model."""
    return {"name": model.name, "parameters": asdict(model)}
