"""--html and --xlsx on every command, and what they refuse to write."""

import shutil
from pathlib import Path

import openpyxl
import pytest
from support import margin_study, refusal, run, write

import calib
from calib.examples import example_path
from calib.files.workbook.layout import is_study_sheet
from reports import workbook

COMMANDS = {
    "analyze inventory.toml --verify off": "Of 5 checks",
    "design tie-rod.toml --verify off": "The target is reached",
    "calibrate asce7.toml --verify off": "Recommended: φ = 0.85",
    "assess slab.toml --verify off --cov 0.1": "Below the target",
    "compare compared.toml --verify off": "The least penalty",
    "sweep asce7.toml --vary target.beta=2.5,3 --verify off": "the optimum has φ between",
    "fit cores.csv": "Characteristic value",
    "targets EN1990 class=RC2": "β = 3.8 over 50 years",
    "targets NEN8700": "NEN 8700",
    "optimum --safety-cost 0.01 --failure-cost 50": "from the cost optimum",
    "library": "Library",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(example_path("slab").parent, tmp_path, dirs_exist_ok=True)
    write(tmp_path, "cores.csv", "f_c\n31.5\n27.9\n36.2\n33.0\n25.4\n")
    other = '\n[alternatives.one]\nrules = ["phi * R_n * R >= gamma_D * D + gamma_L * L"]\n'
    write(tmp_path, "compared.toml", example_path("asce7").read_text(encoding="utf-8") + other)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_writes_both_reports(command, folder):
    assert run(*command.split(), "--html", "report.html", "--xlsx", "report.xlsx").code == 0
    text, book = Path("report.html").read_text(encoding="utf-8"), openpyxl.load_workbook("report.xlsx")
    assert COMMANDS[command] in text.partition("<body>")[2].partition("<h2>")[0]
    assert f"calib {command} --html" in text
    assert any(COMMANDS[command] in str(row[0]) for row in book["Summary"].values)
    assert book["Results"].max_row > 1
    assert not any(map(is_study_sheet, book.sheetnames[: book.sheetnames.index("Record") + 1]))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("--xlsx inventory.csv", "inventory.csv: this is an input"),
        ("--html inventory.toml", "inventory.toml: this is an input"),
        ("--html missing/report.html", "the folder missing does not exist"),
        ("--csv rows.csv --html same --xlsx same", "same: two outputs have one name"),
    ],
)
def test_a_bad_output_is_refused_before_the_computation(output, message, folder, monkeypatch):
    monkeypatch.setattr(calib, "analyze", lambda *_, **__: pytest.fail("the computation began"), raising=False)
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    done = run("analyze", "inventory.toml", *output.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


def test_a_locked_file_is_named_with_the_way_out(folder, monkeypatch):
    def locked(path, mode="r", *arguments, **keywords):
        if path.name == "open.xlsx":
            raise PermissionError(13, "Permission denied")  # What Windows says of a file that Excel has open.
        return opened(path, mode, *arguments, **keywords)

    write(folder, "open.xlsx", "")
    opened = Path.open
    monkeypatch.setattr(Path, "open", locked)
    done = run("analyze", "inventory.toml", "--xlsx", "open.xlsx")
    assert (done.code, done.out) == (2, "")
    assert "If it is open in Excel" in done.err


def test_python_refuses_to_overwrite_an_input(folder):
    result = calib.analyze(calib.load("inventory.toml"), verify="off")
    assert "this is an input" in refusal(result.to_excel, "inventory.csv")
    assert "this is an input" in refusal(result.to_html, "inventory.toml")


def test_a_failure_midway_leaves_the_old_report(tmp_path, monkeypatch):
    def full_disk(document, results, path, **keywords):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook, "write_workbook", full_disk)
    path = write(tmp_path, "report.xlsx", "old")
    assert "No space left" in refusal(calib.analyze(margin_study(), verify="off").to_excel, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
