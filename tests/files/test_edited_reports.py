"""A report that runs again: where to edit, and what becomes of an edit elsewhere."""

import openpyxl
import pytest
from support import betas, margin_study, normal, refusal, write

import calib

BETAS = [20 / 200**0.5, 50 / 200**0.5, 80 / 200**0.5]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    table = write(folder, "members.csv", "name,m\n=1+1,70\n007,100\n<r>C</r>,130\n")
    study = margin_study(
        constants={"k": 1 / 3},
        variables={"R": normal("m", 10, nominal=80), "S": normal("150 * k", 10)},
        situations={"member": {"file": str(table)}},
        target={"beta": 3.0, "period": 50},
    )
    calib.analyze(study, verify="off").to_excel(folder / "report.xlsx")
    return folder / "report.xlsx"


def cell_under(sheet, header, line=2):
    return sheet.cell(line, [cell.value for cell in sheet[1]].index(header) + 1)


def saved(book, folder):
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


def reverse_rows(sheet):
    for line, values in enumerate(reversed(list(sheet.values)[1:]), 2):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(line, column)
            cell.value = value
            if value == "=1+1":
                cell.data_type = "s"


def test_the_first_sheet_and_each_copy_say_where_to_edit(report):
    book = openpyxl.load_workbook(report)
    assert all(f'"{name}"' in book["Summary"]["A2"].value for name in ("variables", "constants", "table_member"))
    assert all('"table_member"' in rule.error for rule in book["Each member"].data_validations.dataValidation)
    assert book["Each member"].data_validations.count == 2


@pytest.mark.parametrize(
    ("sheet", "header", "line", "source"),
    [
        ("Variables as read", "mean", 5, 'the sheet "variables".'),
        ("Constants as read", "value", 2, 'the sheet "constants".'),
        ("Each member", "m", 3, 'the sheet "table_member".'),
        ("Results", "typed.R.mean", 4, '"variables"'),
        ("Results", "situation.member", 3, '"table_member"'),
        ("Results", "target.beta", 3, 'the sheet "target".'),
        ("Overview", "target", 2, 'the sheet "target".'),
        ("Design point", "nominal", 2, 'the sheet "variables".'),
        ("Notes", "text", 2, '"limit_states"'),
    ],
)
def test_an_edited_copy_is_refused_with_its_cell_and_the_sheet_to_edit(report, tmp_path, sheet, header, line, source):
    book = openpyxl.load_workbook(report)
    cell = cell_under(book[sheet], header, line)
    cell.value = 3.5
    message = refusal(calib.load, saved(book, tmp_path))
    assert f'sheet "{sheet}", cell {cell.coordinate}: ' in message
    assert "changed to 3.5" in message
    assert source in message


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: sheet.append(["D", 90]), 'cell A5: an empty cell was changed to "D"'),
        (lambda sheet: sheet.delete_rows(3), '"007" was removed'),
        (lambda sheet: sheet.delete_cols(2), '"m" was removed'),
        (lambda sheet: sheet.cell(2, 3, 0.15), "cell C2: an empty cell was changed to 0.15"),
        (lambda sheet: sheet.cell(2, 2, "=2*40"), "cell B2: 70 was changed"),
        (lambda sheet: (reverse_rows(sheet), sheet.cell(2, 2, 131)), "cell B2: 130 was changed to 131"),
    ],
)
def test_other_changes_to_a_copied_table_are_refused(report, tmp_path, change, message):
    book = openpyxl.load_workbook(report)
    change(book["Each member"])
    assert message in refusal(calib.load, saved(book, tmp_path))


def test_sorting_annotating_and_deleting_are_no_edits(report, tmp_path):
    book = openpyxl.load_workbook(report)
    reverse_rows(book["Each member"])
    reverse_rows(book["Results"])
    book["Results"].insert_cols(1)
    book["Results"]["A2"] = "checked on site"
    book["Results"]["B7"] = "Average"
    book["Overview"].delete_rows(2)
    del book["Variables as read"]
    assert betas(calib.load(saved(book, tmp_path))) == pytest.approx(BETAS)


def test_a_report_without_a_seal_is_held_against_its_study(report, tmp_path):
    book = openpyxl.load_workbook(report)
    del book["Seal"]
    assert calib.analyze(calib.load(saved(book, tmp_path)), verify="off").warnings == ()
    book["Each member"]["B3"] = 110
    book["Constants as read"]["B2"] = 0.5
    warnings = " ".join(calib.analyze(calib.load(saved(book, tmp_path)), verify="off").warnings)
    assert 'sheet "Each member", cell B3' in warnings
    assert 'sheet "Constants as read", cell B2' in warnings
    cell_under(book["Variables as read"], "mean").value = 75
    assert 'sheet "Variables as read", row 2' in refusal(calib.load, saved(book, tmp_path))
