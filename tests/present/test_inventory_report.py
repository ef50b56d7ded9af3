"""An inventory kept in another language, with no column `name`, as its report shows it."""

import pandas
import pytest
from support import margin_study, write

import calib


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    text = "Soort;Naam;R.mean;P\nbalk;Noord;100;85,5\nbalk;Zuid;80;\n"
    table = write(tmp_path_factory.mktemp("inventory"), "leden.csv", text)
    study = margin_study(
        situations={"member": {"file": str(table)}},
        evidence=[{"kind": "holds", "condition": "R > P"}],
        target={"beta": 3.0},
    )
    return calib.assess(study, verify="off")


def test_members_are_called_by_the_first_column_that_tells_them_apart(result):
    assert "Governing: member 2 (Zuid)" in str(result)
    assert "Noord" in str(result)


def test_a_member_without_evidence_gets_no_beta_without_it(result):
    assert "Without the evidence" not in str(result)


def test_the_report_says_which_member_carried_which_load(result, tmp_path):
    result.to_excel(tmp_path / "report.xlsx")
    table = pandas.read_excel(tmp_path / "report.xlsx", "Each member").set_index("Naam")
    assert table.loc["Noord", "P"] == 85.5
    assert pandas.isna(table.loc["Zuid", "P"])


def test_a_figure_shows_in_a_notebook_without_pyplot(result):
    assert result.figures()["rows"]._repr_png_().startswith(b"\x89PNG")
