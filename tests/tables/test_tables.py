"""Tables as people save them read as the clean ones do, and what is in doubt is said."""

import csv
import datetime
import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from support import betas, normal, refusal, rows

import calib
from calib import limits
from calib.errors import Diagnostics
from calib.tables.reading import read_table
from calib.tables.table import as_typed, numbers


def study_of(path, **keys):
    """β is (100 − k) / 10."""
    sections = {"variables": {"R": normal(100, 10)}, "limit_states": {"g": "R - k"}, "constants": {"k": 50}}
    return calib.Study(**sections, situations={"member": {"file": str(path), **keys}})


def warnings(study):
    return "\n".join(calib.analyze(study, verify="off").warnings)


def column_of(path, name, **keys):
    diagnostics = Diagnostics()
    values = numbers(read_table(path, diagnostics.warnings, **keys), name, diagnostics)
    diagnostics.raise_errors()
    return values.tolist()


@pytest.fixture
def text(tmp_path):
    def written(content, encoding="utf-8"):
        (tmp_path / "m.csv").write_bytes(content.encode(encoding))
        return tmp_path / "m.csv"

    return written


@pytest.fixture
def book(tmp_path):
    def written(cells, change=lambda sheet: None):
        workbook = openpyxl.Workbook()
        for row in cells:
            workbook.active.append(row)
        change(workbook.active)
        workbook.save(tmp_path / "m.xlsx")
        return tmp_path / "m.xlsx"

    return written


def in_random_dialect(chance, names, loads, shares):
    mark, encoding = chance.choice(".,"), chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    wide = encoding != "cp1252"
    group = chance.choice(["", "'", "\u00a0", " ", "." if mark == "," else ","])
    minus, percent = chance.choice("-−" if wide else "-"), chance.choice(["", "%", " %", "\u00a0%"])
    signs = str.maketrans({",": group, ".": mark, "-": minus})
    header = [chance.choice([str.lower, str.upper, " {} ".format])(name) for name in ("name", "load", "share")]
    body = [
        [
            name,
            f"{load:,.2f}".translate(signs),
            (f"{share * 100:.1f}{percent}" if percent else f"{share:.3f}").translate(signs),
        ]
        for name, load, share in zip(names, loads, shares, strict=True)
    ]
    titles = chance.choice([[], [["Floor beams, as built"]], [["Survey"], ["Date:", "1.2.2024"], []]])
    body.insert(chance.randrange(len(body) + 1), chance.choice([[], ["", "", ""]]))
    lines = [*titles, header, *chance.choice([[], [["", "kN", "-"]], [["[-]", "[kN/m²]", "[-]"]]]), *body]
    left, right = [""] * chance.randrange(2), [""] * chance.randrange(3)
    delimiter, end, file = chance.choice(",;\t"), chance.choice(["\n", "\r\n", "\r"]), io.StringIO()
    file.write(chance.choice(["", "", f"sep={delimiter}{end}"]))
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(file, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([*left, *line, *right] if line else [] for line in lines)
    return file.getvalue().encode(encoding)


def test_a_table_in_a_random_dialect_reads_back_equal(tmp_path):
    chance, path = random.Random(1), tmp_path / "m.csv"
    for _ in range(400):
        size = chance.randint(1, 6)
        names = [chance.choice(["Süd", "a, b", "x; y", 'the "old" one', "B"]) + str(row) for row in range(size)]
        loads = [chance.randint(-(10**9), 10**9) // 10 ** chance.randrange(8) / 100 for _ in names]
        shares = [chance.randrange(1000) / 1000 for _ in names]
        path.write_bytes(data := in_random_dialect(chance, names, loads, shares))
        diagnostics = Diagnostics()
        table = read_table(path, diagnostics.warnings)
        name, load, share = table.columns
        found = [table.texts(name).tolist(), *(numbers(table, each, diagnostics).tolist() for each in (load, share))]
        assert (found, diagnostics.errors) == ([names, loads, shares], []), data
        assert all("Windows-1252" in warning.text for warning in diagnostics.warnings), data


def test_any_bytes_give_a_table_or_a_refusal(tmp_path, book):
    chance, path, read = random.Random(2), tmp_path / "any", 0
    pieces = [*'k,;\t|"\n\n\r .%-[]()\0\x1f=', "1", "250", "1e999", "sep=", "name", "R.cov", "kN", "é", "−", "\ufeff"]
    workbook = book([["name", "k"], ["A", 1]]).read_bytes()
    for trial in range(1500):
        data = "".join(chance.choices(pieces, k=chance.randrange(30))).encode(chance.choice(["utf-8"] * 4 + ["utf-16"]))
        if trial % 10 == 0:
            data = chance.randbytes(chance.randrange(40))
        elif trial % 25 == 1:
            place = chance.randrange(4, len(workbook))
            data = workbook[:place] + chance.randbytes(3) + workbook[place + 3 :]
        path.write_bytes(data)
        with suppress(calib.StudyError):
            table = read_table(path, [])
            for name in table.columns:
                assert numbers(table, name, Diagnostics()).size == as_typed(table, name).size == table.lines.size
            read += study_of(path).size > 0
    assert read > 50


@pytest.mark.parametrize(
    "content",
    [
        "Exported by,John\n\nname,k\nA,60\nB,70\n",
        "Floor beams\nk\n60\n70\n",
        ",k\n0,60\n1,70\n",
        "name,k [kN]\nA,60\nB,70\n",
        "name;k\nunit;whatever\nA;60\nB;70\n",
        "k\n(kNm)\n60\n70",
        "name,k\nA,\u200b60\nB,\u00a070\n\x1a",
        '"name","k"\n"A\nabove",60\nB,70\n',
    ],
)
def test_what_surrounds_the_numbers_does_not_change_them(text, content):
    study = study_of(text(content))
    assert (betas(study), warnings(study)) == (pytest.approx([4, 3]), "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,k\nA,n/a\nB,60\n", 'row 2, column "k": "n/a" is not a number'),
        ("k\n(n/a)\n60\n", "row 2"),
        ("k\n-\n60\n", "row 2"),
        ("k\n31,5\n28\n<5\n", 'row 4, column "k": "<5"'),
        ("name,k\nN,m\nB,60\n", 'row 2, column "k": "m"'),
        ("k\n(12)\n60\n", "row 2"),
        ("name,k\n,N\nB,60\nC,<5\n", 'row 4, column "k": "<5" is not a number'),
        ("name,k\nA,60\n\n\nB,#DIV/0!\n", 'row 5, column "k"'),
        ("name;k\nA;01. Mai\n", "date"),
        ("name,k\nA,1e999\n", "too large"),
        ('name,k\nA,"1,250"\nB,980\n', 'Add decimal = ","'),
        ("name\tk\nA\t1.250\n", 'Add decimal = ","'),
        ("name;k\nA;1 25\n", "not a number"),
        ("name,k,\nA,60,\nB,60,5,\n", "row 3: the row has 4 cells"),
        ("name,R.cov\n,%\nA,0.12\n", "0.12% or 12%"),
        ("60\n70\n", "only numbers"),
        ('name,k\n"A,60\nB,70\n', "quotes"),
        (f"name,k\n{'x' * 200_000},1\n", "longer than 131,072 characters"),
        ("k" + "," * 20_000 + "\n1\n", "16,384 columns"),
    ],
    ids=lambda value: value[:30],
)
def test_a_cell_in_doubt_is_refused_at_its_place(text, content, words):
    assert words in refusal(study_of, text(content))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name,k\nA,60\nB,70\nTotal,130\n", '"Total" is read as a row'),
        ("A,50\nname,k\nB,70\n", "row 1: this is above the header"),
        ("name,k,\nA,60,5\n", "no name"),
        ('name,"k, kN"\nA,60\n', 'Did you mean "k"'),
        ("name,k (%)\nA,60\n", "not divided by 100"),
        ("k\n1.500\n2.250\n", "may separate thousands"),
        ("clause\tk\n1.1\t1,250\n", '"1,250" is read as 1250'),
        ("name,k\n-,-\nA,60\n", "row 2: this holds only dashes"),
    ],
)
def test_a_table_that_may_mean_something_else_warns(text, content, words):
    assert words in warnings(study_of(text(content)))


def test_options_settle_what_a_file_does_not_tell(text):
    assert column_of(text("a;k\nx;1,250\n"), "k", decimal=",") == [1.25]
    assert column_of(text("a;k\nx;1,250\n"), "k", decimal=".") == [1250]
    assert column_of(text("a;k\n0,5;1,250\n"), "k") == [1.25]
    assert rows(study_of(text("name,k\nŁódź,1\n", "cp1250"), encoding="cp1250"))[0]["situation"] == {"member": "Łódź"}
    assert "no encoding" in refusal(study_of, text("k\n1\n"), encoding="klingon")
    assert "no sheets" in refusal(study_of, text("k\n1\n"), sheet="A")


def test_a_cov_under_the_unit_percent_is_a_percentage(text, book):
    assert betas(study_of(text("name,R.cov\n,%\nA,2\nB,25%\n"))) == pytest.approx([25, 2])

    def as_percentage(sheet):
        sheet["B2"].number_format = "0%"

    assert betas(study_of(book([["name", "R.cov [%]"], ["A", 0.25]], as_percentage))) == pytest.approx([2])


def test_a_sheet_is_read_with_titles_units_and_numbers_stored_as_text(book):
    cells = [["Beams"], [], [None, " Name", "k "], [None, None, "kN"], [None, 7, 1.234], [], [None, "B", "70,5"]]
    found = rows(study_of(book(cells, lambda sheet: sheet.merge_cells("A1:C1"))))
    assert [(row["situation"]["member"], row["beta"]) for row in found] == [
        ("7", pytest.approx(9.8766)),
        ("B", pytest.approx(2.95)),
    ]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("=30*2", "no stored value"),
        ("#DIV/0!", "holds the error #DIV/0!"),
        (datetime.date(2024, 5, 1), "date 2024-05-01"),
        (True, '"true" is not a number'),
        ("<5", '"<5" is not a number'),
        ("1,250", "decimal mark or a thousands separator"),
    ],
)
def test_a_cell_without_a_number_is_refused_with_its_sheet_and_cell(book, cell, words):
    message = refusal(study_of, book([["name", "k"], ["A", 60.5], ["B", cell]]))
    assert 'm.xlsx, sheet "Sheet", cell B3, row 3, column "k": ' in message
    assert words in message


def test_a_formula_cell_gives_its_stored_value_unless_it_was_never_calculated(tmp_path):
    def with_stored(value):
        with xlsxwriter.Workbook(tmp_path / "m.xlsx") as workbook:
            workbook.add_worksheet().write_column(0, 0, ["k", 70])
            workbook.worksheets()[0].write_formula(2, 0, "=A2-10", None, value)
        return tmp_path / "m.xlsx"

    assert betas(study_of(with_stored(60))) == pytest.approx([3, 4])
    assert "no stored value" in refusal(study_of, with_stored(0))


def test_merged_and_hidden_cells_are_not_taken_for_empty_ones(book):
    cells = [["name", "k", "R.std"], ["A", 60], ["B"]]
    assert betas(study_of(book(cells, lambda sheet: sheet.merge_cells("B2:B3")))) == pytest.approx([4, 4])
    assert "cell C2" in refusal(study_of, book(cells, lambda sheet: sheet.merge_cells("B2:C2")))
    assert "1 hidden row" in warnings(study_of(book(cells, lambda sheet: sheet.row_dimensions.group(3, hidden=True))))


def test_among_several_sheets_one_must_be_named(book):
    def another(sheet):
        old = sheet.parent.create_sheet("Old beams")
        old.append(["k"])
        old.append([70])

    path = book([["k"], [60]], another)
    assert '"Sheet" or "Old beams"' in refusal(study_of, path)
    assert 'Did you mean "Old beams"' in refusal(study_of, path, sheet="Old beam")
    assert betas(study_of(path, sheet="old_beams")) == pytest.approx([3])


def test_a_sheet_of_notes_is_not_taken_for_the_table(book):
    path = book([["k"], [60]], lambda sheet: sheet.parent.create_sheet("Read me", 0).append(["Surveyed in May"]))
    assert betas(study_of(path)) == pytest.approx([4])


def test_a_mistyped_header_is_shown_with_the_name_that_it_leaves_unknown(text):
    sections = {"variables": {"R": normal(100, 10)}, "limit_states": {"g": "R - M_Ed"}}
    message = refusal(calib.Study, **sections, situations={"m": {"file": str(text("name,M Ed\nA,1\n"))}})
    assert 'column "M Ed"' in message


def test_a_size_that_a_sheet_understates_cuts_off_no_row(book, tmp_path):
    with zipfile.ZipFile(book([["k"], [60], [70]])) as source, zipfile.ZipFile(tmp_path / "cut.xlsx", "w") as cut:
        for name in source.namelist():
            cut.writestr(name, source.read(name).replace(b'ref="A1:A3"', b'ref="A1:A2"'))
    assert betas(study_of(tmp_path / "cut.xlsx")) == pytest.approx([4, 3])


@pytest.mark.parametrize(
    ("limit", "words"),
    [("MAX_UNPACKED_BYTES", "unpacks to"), ("MAX_TABLE_BYTES", "larger than"), ("MAX_CELLS", "cells")],
)
def test_a_workbook_past_a_limit_is_refused(book, monkeypatch, limit, words):
    monkeypatch.setattr(limits, limit, 2)
    assert words in refusal(study_of, book([["k"], [60], [70]]))


def test_a_long_table_keeps_every_row_and_names_the_faulty_one(text):
    lines = "\n".join(f"B{row};{row},5" for row in range(70_000))
    assert column_of(text(f"name;k\n{lines}"), "k") == (np.arange(70_000) + 0.5).tolist()
    assert "row 70002" in refusal(column_of, text(f"name;k\n{lines}\nC;1.5"), "k")


def test_fit_reads_a_sheet_and_does_not_overwrite_it(book):
    def another(sheet):
        sheet.parent.copy_worksheet(sheet).title = "Old"

    path = book([["Cores"], ["f_c [MPa]"], [28], ["30,0"], [32], [34]], another)
    assert "--sheet" in refusal(calib.fit, path, "f_c")
    result = calib.fit(path, "f_c", sheet="Old", dist="normal")
    assert (result["n"], result["mean"]) == (4, pytest.approx(31))
    assert "is an input" in refusal(result.to_excel, path)


def test_an_inspection_reads_yes_and_no(text):
    def assessed(content):
        study = calib.Study(
            variables={"R": normal(100, 20)},
            limit_states={"g": "R - 50"},
            situations={"m": {"file": str(text(content))}},
            evidence=[{"kind": "inspection", "detection": "where(R < 80, 0.9, 0.1)", "found": "seen"}],
        )
        return betas(study, task=calib.assess).tolist()

    assert assessed("name,seen\nA,Yes\nB,FALSE\n") == assessed("name,seen\nA,1\nB,0\n")
    assert "yes or no" in refusal(assessed, "name,seen\nA,maybe\n")


def test_the_text_index_of_a_data_frame_names_the_cases():
    frame = pd.DataFrame({"k": [60, 70]}, index=["left", "right"])
    study = calib.Study(variables={"R": normal(100, 10)}, limit_states={"g": "R - k"}, situations={"beam": frame})
    assert [row["situation"] for row in rows(study)] == [{"beam": "left"}, {"beam": "right"}]
