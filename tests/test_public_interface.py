"""Pins the names, signatures and flags that programs rely on.

A line may be added to public_interface.txt, or gain an optional argument. None may be taken away.
`python -m tests.test_public_interface` prints today's lines.
"""

import dataclasses
import inspect

import networkx as nx
import typer

import markovland as ml
from markovland.cli.app import app
from tests.support import ROOT


def command_flags():
    commands = typer.main.get_command(app).commands
    return {
        name: [flag for p in command.params for flag in p.opts]
        for name, command in commands.items()
    }


def signature(function):
    def plain(parameter):
        default = parameter.default
        if isinstance(default, type):
            default = default.__name__
        elif isinstance(default, tuple):
            default = tuple(getattr(item, "__name__", item) for item in default)
        empty = parameter.default is parameter.empty
        return parameter.replace(
            annotation=parameter.empty, default=parameter.empty if empty else default
        )

    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([plain(p) for p in parameters if p.name != "self"]))


def members(name, kind):
    built_by_users = issubclass(kind, ml.Walk | ml.models.Model | ml.Chain | ml.Fittest)
    yield name + (signature(kind) if built_by_users and not inspect.isabstract(kind) else "")
    names = set(dir(kind)) - set(dir(nx.DiGraph if kind is ml.Landscape else Exception))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for example in (
        ml.first_peak(ml.example("B"), ml.Moran(2)),
        ml.Chain(ml.example("B"), ml.Moran(2)),
    ):
        names |= set(vars(example)) if type(example) is kind else set()
    for member in sorted(member for member in names if not member.startswith("_")):
        value = getattr(kind, member, None)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        yield f"{name}.{member}" + (signature(value) if is_method else "")


def interface():
    for prefix, module in (("", ml), ("models.", ml.models), ("plots.", ml.plots)):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from members(prefix + name, value)
            else:
                yield prefix + name + (signature(value) if callable(value) else "")
    for command, flags in command_flags().items():
        yield f"markovland {command} {' '.join(sorted(flags))}"


def test_the_public_interface_is_as_promised():
    assert list(interface()) == (ROOT / "tests" / "public_interface.txt").read_text().splitlines()


def test_the_citation_names_this_version():
    assert f"\nversion: {ml.__version__}\n" in (ROOT / "CITATION.cff").read_text()


if __name__ == "__main__":
    print("\n".join(interface()))
