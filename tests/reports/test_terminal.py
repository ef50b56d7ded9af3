"""A document as text, on a console that lacks some of its characters."""

from importlib import resources

import pytest

from reports import Column, Document, Section, Table
from reports.terminal import as_text, printable


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "β ≥ Φ⁻¹(ψ₀) ± σ², Fréchet…"),
        ("ascii", "beta >= Phi^-1(psi0) +/- sigma^2, Frechet..."),
        ("cp1252", "beta >= Phi^-1(psi0) ± sigma², Fréchet…"),
        ("cp437", "beta ≥ Φ^-1(psi0) ± σ², Fréchet..."),
    ],
)
def test_only_what_the_encoding_lacks_is_spelt_out(encoding, expected):
    assert as_text(Document("β ≥ Φ⁻¹(ψ₀) ± σ², Fréchet…", []), encoding=encoding) == expected


def test_columns_are_laid_out_after_spelling():
    table = Table([Column("factor", ["γ_Q", "ψ₀"]), Column("β", [3.8, 4.25])])
    lines = as_text(Document("", [Section("", [table])]), encoding="ascii").splitlines()
    assert lines == ["", "factor   beta", "-------------", "gamma_Q   3.8", "psi0     4.25"]


def test_a_character_without_a_spelling_becomes_a_question_mark():
    assert printable("橋 1", "ascii") == "? 1"


@pytest.mark.parametrize("package", ["calib", "targets", "reports"])
def test_every_character_of_the_source_has_a_spelling(package):
    files = [file for file in resources.files(package).rglob("*") if file.suffix in (".py", ".toml")]
    # The words for summary rows, gaps and units, in many languages, are read and never printed.
    files = [file for file in files if file.name not in ("summary_clues.py", "numerals.py", "units.py")]
    characters = {char for file in files for char in file.read_text(encoding="utf-8") if not char.isascii()}
    assert characters
    assert {char for char in characters if "?" in printable(char, "ascii")} == set()
