"""The Excel report."""

import zipfile

import numpy as np
import openpyxl
import pandas
import pytest
from scipy import stats
from support import margin_study, normal

import calib
from calib.files.workbook.layout import is_study_sheet
from reports import Column, Document, Section, Table, workbook
from reports.sheets import number_format

TARGET = {"beta": 3.0, "period": 50}
AWKWARD = ["=1+1", "@SUM(A1)", "+A1", "{=A1}", "<r><t>bold</t></r>", "=Results!A1", "https://example.com"]


def members(means, names=None, **sections):
    cases = {name: {"m": mean} for name, mean in zip(names or map(str, means), means, strict=True)}
    variables = {"R": normal("m", 10, nominal=80), "S": normal(50, 10)}
    return margin_study(variables=variables, situations={"member": cases}, target=TARGET, **sections)


def formulas(path):
    cells = (cell for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows() for cell in row)
    return {(cell.parent.title, cell.coordinate): cell.value for cell in cells if cell.data_type == "f"}


def written(result, path):
    result.to_excel(path)
    return path


def test_pandas_reads_every_row_as_numbers(tmp_path):
    means = np.array([70.0, 100, 130])
    path = written(calib.analyze(members(means), verify="off"), tmp_path / "report.xlsx")
    sheets = pandas.read_excel(path, sheet_name=None)
    frame, beta = sheets["Results"], (means - 50) / np.sqrt(200)
    assert list(sheets)[:2] == ["Summary", "Results"]
    assert frame["beta"].to_numpy() == pytest.approx(beta)
    assert frame["pf"].to_numpy() == pytest.approx(stats.norm.sf(beta))
    assert frame["margin"].to_numpy() == pytest.approx(beta - 3)
    assert frame["variables.R.factor"].to_numpy() == pytest.approx((means + 50) / 2 / 80)
    assert frame["verdict"].tolist() == ["below", "meets", "meets"]


def test_a_report_runs_again_after_libreoffice_has_saved_it(tmp_path, recalculated):
    means = 70 + np.arange(len(AWKWARD)) / 3
    (path,) = recalculated(written(calib.analyze(members(means, AWKWARD), verify="off"), tmp_path / "again.xlsx"))
    again = calib.analyze(calib.load(path))
    assert [row.beta for row in again.rows] == pytest.approx((means - 50) / np.sqrt(200))
    assert "Seal" in openpyxl.load_workbook(path).sheetnames


def test_an_assessment_has_the_years_of_every_row(tmp_path):
    study = margin_study(
        variables={"R": normal("m", 10), "S": normal(50, 10, period=1)},
        limit_states={"g": "R - S - t"},
        situations={"m": [80, 82, 84, 86, 88]},
        target={"beta": 2, "period": 1},
        time={"years": 2},
    )
    path = written(calib.assess(study, verify="off"), tmp_path / "report.xlsx")
    years = pandas.read_excel(path, "Years of each row")
    first = years[years["year"] == 1]
    assert len(years) == 10
    assert first["annual β"].to_numpy() == pytest.approx((first["m"].to_numpy() - 51) / np.sqrt(200), abs=0.05)


def test_a_sheet_is_set_up_for_reading_and_printing(tmp_path):
    book = openpyxl.load_workbook(written(calib.analyze(members([70, 100]), verify="off"), tmp_path / "report.xlsx"))
    sheet = book["Results"]
    cells = {header.value: cell for header, cell in zip(sheet[1], sheet[2], strict=True)}
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows) == ("B2", sheet.dimensions, "$1:$1")
    assert (cells["beta"].number_format, cells["pf"].number_format) == ("0.0000", "0.00E+00")
    assert [cells[name].data_type for name in ("pf", "margin", "verdict", "variables.S.factor")] == ["f"] * 4
    assert [str(each.sqref)[0] for each in sheet.conditional_formatting] == [cells["verdict"].column_letter]
    assert "1 falls below" in book["Summary"]["A4"].value
    assert len(book["Figures"]._charts) >= 3


def test_libreoffice_recalculates_to_the_stored_values(recalculated, tmp_path):
    # The last member's interval holds the target, so its verdict is unclear whatever its β.
    sampled = calib.analyze(members([60, 80, 50 + 3 * 200**0.5]), method="importance", verify="off")
    assert sampled.summary["unclear"] == 1
    results = [
        sampled,
        calib.calibrate(calib.example("asce7"), verify="off"),
        calib.design(calib.example("tie-rod")),
        calib.fit([312, 301, 308, 306]),
        calib.convert_period(beta=4.7, period=1, to=50),
    ]
    paths = [written(result, tmp_path / f"{number}.xlsx") for number, result in enumerate(results)]
    for path, copy in zip(paths, recalculated(*paths), strict=True):
        stored, computed = (openpyxl.load_workbook(each, data_only=True) for each in (path, copy))
        assert formulas(path)
        for sheet, cell in formulas(path):
            value = stored[sheet][cell].value
            expected = value if isinstance(value, str) else pytest.approx(value, rel=1e-9, abs=1e-15)
            assert computed[sheet][cell].value == expected, (path.name, sheet, cell)


@pytest.mark.parametrize("streamed", [False, True])
def test_users_text_stays_text(streamed, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_STREAMED", 0 if streamed else 10**6)
    study = members(range(80, 80 + len(AWKWARD)), AWKWARD, title="=2+2 &F", limit_states={"=Results!A1": "R - S"})
    path = written(calib.analyze(study, verify="off"), tmp_path / "report.xlsx")
    assert pandas.read_excel(path, "Results")["situation.member"].tolist() == AWKWARD
    assert not [text for text in formulas(path).values() if any(name in text for name in (*AWKWARD, "2+2"))]
    assert not any(cell.hyperlink for row in openpyxl.load_workbook(path)["Results"] for cell in row)


def test_a_groups_name_is_no_reference_in_a_chart(tmp_path):
    cases = {name: {"m": 90 + number} for number, name in enumerate(AWKWARD)}
    study = margin_study(
        variables={"R": normal("m", 10), "S": normal("s", 10)}, situations={"kind": cases, "s": [40, 50]}
    )
    with zipfile.ZipFile(written(calib.analyze(study, verify="off"), tmp_path / "report.xlsx")) as archive:
        chart = archive.read("xl/charts/chart1.xml").decode()
    assert "@SUM(A1)" in chart
    assert chart.count("<c:f>") == chart.count("<c:f>'Figure data'!")


def test_rows_beyond_the_limit_go_on_to_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    path = written(calib.analyze(members(range(80, 87)), verify="off"), tmp_path / "report.xlsx")
    parts = pandas.read_excel(path, ["Results", "Results 2", "Results 3"]).values()
    assert pandas.concat(parts)["beta"].to_numpy() == pytest.approx(np.arange(30, 37) / np.sqrt(200))
    assert "=NORMSDIST(-F2)" in [text for (sheet, _), text in formulas(path).items() if sheet == "Results 3"]


def test_further_sheets_can_be_added_under_the_studys_names(tmp_path, monkeypatch):
    def add_sheets(book):
        sheet = book.add_worksheet("Limit states")
        sheet.write_string(1, 0, "second")
        sheet.write_string(0, 0, "first")

    monkeypatch.setattr(workbook, "_STREAMED", 0)
    table = Table([Column("x", [1.5])])
    titles = ("Limit States", "TARGET", "Table B2", "cases: a/b", "Results", "x" * 40, "x" * 40)
    document = Document("", [Section(title, [table]) for title in titles])
    workbook.write_workbook(document, table, tmp_path / "a.xlsx", reserved=is_study_sheet, add_sheets=add_sheets)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [name for name in book.sheetnames if is_study_sheet(name)] == ["Limit states"]
    assert len(book.sheetnames) == len(titles) + 3
    assert list(book["Limit states"].values) == [("first",), ("second",)]


@pytest.mark.parametrize(
    ("python", "numbers", "excel"),
    [
        ("+.1%", [], "+0.0%;-0.0%;0.0%"),
        (",d", [], "#,##0"),
        (".5g", [785.0, 0.25], "0.00"),
        (".4g", [2.03e6], "0"),
        (".3g", [1.234e-9], "0.00E+00"),
        (".5g", [1e-9, 20.0], "General"),
    ],
)
def test_a_number_format_never_hides_a_number(python, numbers, excel):
    assert number_format(python, numbers) == excel


def test_one_small_number_among_many_whole_ones_keeps_its_decimals(tmp_path):
    table = Table([Column("x", [*range(1000, 7001), 0.25, 7001])])
    workbook.write_workbook(Document("", []), table, tmp_path / "a.xlsx")
    assert openpyxl.load_workbook(tmp_path / "a.xlsx")["Results"]["A2"].number_format == "0.00"
