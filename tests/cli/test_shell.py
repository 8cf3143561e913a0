"""The command in unkind surroundings."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


def start(arguments, folder, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "markovland", *arguments.split()],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("analyze --example B --out out", "out/report.html"),
        ("longterm --example B -N 5 --out out", "out/longterm.png"),
        (f"classify {ROOT}/examples/growth.csv --out all.csv", "all.csv"),
    ],
)
def test_files_are_written_although_nobody_reads_the_output(command, file, tmp_path):
    with start(command, tmp_path) as process:
        process.stdout.close()
    assert (tmp_path / file).stat().st_size


def test_a_notebooks_backend_latex_and_an_old_console_do_no_harm(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    unkind = {"MPLBACKEND": "inline-that-is-not-there", "PYTHONIOENCODING": "cp1252"}
    with start("analyze --example B --out out", tmp_path, **unkind) as process:
        text = process.stdout.read().decode("cp1252")
    assert process.returncode == 0, text
    assert "gamma" in text and "\\u" not in text and (tmp_path / "out/height.png").exists()
