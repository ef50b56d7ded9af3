"""Replacing a file: its permissions, and what a signal leaves behind."""

import os
import signal
import stat
import subprocess
import sys

import pytest
from support import margin_study, write

import calib
from reports.files import replacing

pytestmark = pytest.mark.skipif(os.name != "posix", reason="These permissions and signals are POSIX's.")

INTERRUPTED = """
import signal, sys, xlsxwriter.packager
from pathlib import Path
from reports.files import replacing
from reports.new_workbook import new_workbook

signal.signal(signal.SIGINT, signal.default_int_handler)
xlsxwriter.packager.Packager._write_styles_file = lambda _: signal.raise_signal(int(sys.argv[2]))
with replacing(Path(sys.argv[1])) as temporary, new_workbook(temporary) as workbook:
    workbook.add_worksheet()
"""


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("old_mode", [0o600, 0o664])
def test_every_output_keeps_the_permissions_of_the_file_that_it_replaces(tmp_path, old_mode):
    study = margin_study()
    result = calib.analyze(study, verify="off")
    writers = {"r.csv": result.to_csv, "r.xlsx": result.to_excel, "s.toml": study.save, "s.xlsx": study.save}
    for name, writer in writers.items():
        path = write(tmp_path, name, "old")
        path.chmod(old_mode)
        writer(path)
        assert (mode(path), path.read_bytes() == b"old") == (old_mode, False)


def test_a_temporary_file_is_no_more_open_than_its_target(tmp_path):
    path = write(tmp_path, "report.html", "old")
    path.chmod(0o600)
    with replacing(path) as temporary:
        temporary.write_text("new")
        assert mode(temporary) == 0o600


def test_a_new_file_has_the_usual_permissions_and_the_handlers_are_put_back(tmp_path):
    handler = signal.getsignal(signal.SIGTERM)
    with replacing(tmp_path / "new") as temporary:
        temporary.write_text("new")
    assert mode(tmp_path / "new") == mode(write(tmp_path, "usual", ""))
    assert signal.getsignal(signal.SIGTERM) == handler


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_temporary_file(tmp_path, number):
    path = write(tmp_path, "report.xlsx", "old")
    command = [sys.executable, "-c", INTERRUPTED, path, str(number.value)]
    done = subprocess.run(command, capture_output=True, env={**os.environ, "TMPDIR": str(tmp_path)})
    assert done.returncode == -number
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
