"""Every example in the README, the manual and examples/ runs."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys

import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import markovland as ml
from markovland.cli.app import app
from tests.project.test_public_interface import command_flags
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def _in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def run_command(line):
    program, *arguments = shlex.split(line, comments=True)
    if program == "markovland":
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout
    assert program == "python"
    path = {"PYTHONPATH": os.pathsep.join([".", str(ROOT)])}
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_examples_run_and_print_what_is_shown(page, capsys):
    """A `text` block must be part of what the block before it printed."""
    names, printed = {}, ""
    for language, code in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S
    ):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            printed = capsys.readouterr().out
        elif language == "sh":
            # Of the README's two commands, .ci/run does the installing and the testing.
            lines = [line.rpartition(".venv/bin/")[2] for line in code.splitlines()]
            printed = "".join(run_command(line) for line in lines if not line.startswith("pytest"))
        else:
            assert language == "text"
            for part in code.split("…\n"):
                assert " ".join(part.split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists()


def test_the_overviews_name_everything_public():
    api, commands = (
        (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "commands.md")
    )
    for name in (*ml.__all__, *ml.models.__all__, *ml.plots.__all__):
        assert re.search(rf"[`.]{name}\b", api), name
    assert [name for name in command_flags() if f"`{name} " not in commands] == []


def test_the_generated_reference_has_every_flag():
    page = runpy.run_path(str(ROOT / "docs/reference_pages.py"))["commands_page"]()
    for command, flags in command_flags().items():
        section = page.partition(f"## markovland {command}\n")[2].partition("\n## ")[0]
        assert [flag for flag in flags if flag[0] == "-" and f"`{flag}`" not in section] == []


@pytest.mark.parametrize(
    ("script", "result"),
    [
        ("accessibility", "accessibility.png"),
        ("export_graphs", "peaks.dot"),
        ("classify_shapes", "shapes.png"),
    ],
)
def test_the_short_examples(script, result, tmp_path):
    runpy.run_path(f"examples/{script}.py")
    assert (tmp_path / result).stat().st_size > 100


@pytest.mark.slow
def test_every_figure_of_the_paper_is_drawn(tmp_path):
    printed = run_command("python -m examples.paper --share 0.00005 --data 4a examples/growth.csv")
    assert len(list((tmp_path / "figures").glob("*.png"))) == 18
    assert "More than one peak" in printed


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="one picture needs Chromium")
def test_a_script_draws_every_picture(tmp_path):
    run_command(f"python {ROOT / 'docs/draw_pictures.py'} pictures")
    drawn, kept = ({p.name for p in top.glob("pictures/*")} for top in (tmp_path, ROOT / "docs"))
    assert drawn == kept
