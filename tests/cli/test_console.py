"""The command when its surroundings fail it: an interrupt, a narrow code page, a reader that has gone."""

import os
import subprocess
import sys

import pytest
from support import run, write

STUDY = """
title = "θ and β"
variables."θ" = { dist = "normal", mean = 100, std = 10 }
limit_states.g = "θ - k"
situations.k = [60, 70]
"""


@pytest.mark.parametrize("writer", ["xlsxwriter.Workbook._store_workbook", "pathlib.Path.replace"])
def test_an_interrupt_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, writer):
    def interrupted(*_):
        raise KeyboardInterrupt

    study, old = write(tmp_path, "s.toml", STUDY), write(tmp_path, "s.xlsx", "old")
    monkeypatch.setattr(writer, interrupted)
    assert run("convert", study, old).code == 130
    assert (sorted(tmp_path.iterdir()), old.read_text()) == ([study, old], "old")


def test_output_survives_a_console_without_greek(tmp_path):
    command = [sys.executable, "-m", "calib", "analyze", write(tmp_path, "s.toml", STUDY), "--verify", "off"]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"theta and beta" in done.stdout


def test_output_survives_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([sys.executable, "-m", "calib", "example", "--json"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(("argument", "code"), [("--help", 0), ("--version", 0), ("--no-such-option", 2)])
def test_a_closed_pipe_does_not_change_the_exit_code(argument, code):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([sys.executable, "-m", "calib", argument], stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == code


def test_a_study_in_toml_loads_no_library_for_tables(tmp_path):
    code = "import calib, sys; calib.load(sys.argv[1]); print({'openpyxl', 'xlsxwriter', 'pandas'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", code, write(tmp_path, "s.toml", STUDY)], capture_output=True, text=True
    )
    assert done.stdout.strip() == "set()"
