"""Every cell of a table is used or named, and a name stays text."""

import statistics
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from support import betas, normal, refusal, rows

import calib
from calib import limits
from calib.files.json_schema import study_schema
from calib.tables import reading
from calib.tables.reading import read_table

CORES = [31.5, 27.9, 36.2, 33.0, 25.4, 30.8]
LABELLED = "core,f\n" + "".join(f"C{number},{value}\n" for number, value in enumerate(CORES, 1))
BARE = "f\n" + "".join(f"{value}\n" for value in CORES)


@pytest.fixture
def text(tmp_path):
    def written(content):
        (tmp_path / "m.csv").write_text(content, encoding="utf-8")
        return tmp_path / "m.csv"

    return written


@pytest.fixture
def book(tmp_path):
    def written(change, mode="auto"):
        with xlsxwriter.Workbook(tmp_path / "m.xlsx") as workbook:
            workbook.set_calc_mode(mode)
            sheet = workbook.add_worksheet()
            sheet.write_column(0, 0, ["f", *CORES])
            change(sheet)
        return tmp_path / "m.xlsx"

    return written


def read(path):
    """The number of rows, and the codes of the warnings."""
    warnings = []
    return read_table(path, warnings, expected=["f"]).lines.size, [warning.code for warning in warnings]


def study_of(table, **keys):
    """β is (100 − k) / 10."""
    axis = table if isinstance(table, pd.DataFrame) else {"file": str(table), **keys}
    sections = {"variables": {"R": normal(100, 10)}, "limit_states": {"g": "R - k"}, "constants": {"k": 50, "k_2": 80}}
    return calib.Study(**sections, situations={"member": axis})


@pytest.mark.parametrize(
    "content",
    [
        LABELLED + ",184.8\n",
        LABELLED + "\nf_cm,30.8\ns,3.8\n",
        LABELLED + "\nf_cm,30.8\ns,3.8\nf_ck,23.3\n",
        LABELLED + "Kleinstwert,25.4\nGrößtwert,36.2\n",
        LABELLED + "平均,30.8\n",
        BARE + "184.8\n",
        BARE + "\n30.8\n3.80\n",
        "deck,f\nA,31.5\nA,27.9\nA,36.2\nSumme,95.6\nB,33.0\nB,25.4\nB,30.8\nSumme,89.2\n",
    ],
    ids=lambda content: content[-20:],
)
def test_a_summary_is_left_out_and_named(text, content):
    size, codes = read(text(content))
    assert (size, set(codes)) == (6, {"row-left-out"})


@pytest.mark.parametrize(
    "content", [BARE + "\n30.8\n", LABELLED + ",30.8\n", LABELLED + "\nRoof,36.2\n", LABELLED + "\nf_ck,23.3\n"]
)
def test_a_doubtful_row_is_kept_with_a_warning(text, content):
    assert read(text(content)) == (7, ["summary-row"])


@pytest.mark.parametrize(
    "values", [[10, 30, 20, 20], [100, 200, 300, 600], [*CORES, 36.2], [*CORES, 30.8], [1, 2, 4, 8, 15], [5, 5, 5, 5]]
)
def test_a_last_value_may_equal_a_statistic(text, values):
    assert read(text("f\n" + "\n".join(map(str, values)))) == (len(values), [])


def test_honest_random_results_lose_no_row_and_seldom_get_a_warning(text):
    generator, warned = np.random.default_rng(1), 0
    for _ in range(200):
        values = generator.lognormal(3.4, generator.choice([0.05, 0.15, 0.5]), generator.integers(4, 15))
        size, codes = read(text("f\n" + "\n".join(map(str, values.round(generator.integers(3))))))
        assert size == values.size
        warned += bool(codes)
    assert warned <= 1


def test_formulas_and_the_total_row_tell_a_summary(book):
    def formulas(sheet):
        sheet.write_formula("A8", "=PERCENTILE(A2:A7,0.05)", None, 26.025)
        sheet.write_formula("A9", "=A8/1.5", None, 17.35)

    def total_row(sheet):
        sheet.add_table("A1:A8", {"total_row": True, "columns": [{"header": "f", "total_function": "average"}]})

    assert read(book(formulas)) == read(book(total_row)) == (6, ["row-left-out"])


@pytest.mark.parametrize("mode", ["auto", "manual"])
def test_a_zero_counts_only_if_it_was_calculated(book, mode):
    def fitted(formula):
        return calib.fit(book(lambda sheet: sheet.write_formula("A8", formula), mode), dist="normal")

    assert fitted("=MAX(A2-A4,0)").mean == pytest.approx(sum(CORES) / 7)
    assert "recalculate" in refusal(fitted, "=A2*2")
    assert "recalculate" in refusal(fitted, "=EXP(A2)")


def test_a_strict_workbook_is_read(book, tmp_path):
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    with zipfile.ZipFile(book(lambda sheet: None)) as source, zipfile.ZipFile(tmp_path / "s.xlsx", "w") as copy:
        for name in source.namelist():
            part = source.read(name).replace(usual + b"spreadsheetml/2006/", strict + b"spreadsheetml/")
            copy.writestr(name, part.replace(usual + b"officeDocument/2006/", strict + b"officeDocument/"))
    assert calib.fit(tmp_path / "s.xlsx").mean == pytest.approx(statistics.mean(CORES))


def test_an_ods_sheet_gives_its_repeated_rows_and_its_errors(tmp_path):
    def with_last(cell):
        spaces = (f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "table", "text"))
        cells = [
            (1, 'office:value-type="string"><text:p>k</text:p>'),
            (2, 'office:value-type="float" office:value="60">'),
            (1, cell),
            (1_000_000, ">"),
        ]
        body = "".join(
            f'<table:table-row table:number-rows-repeated="{count}"><table:table-cell {cell}</table:table-cell>'
            "</table:table-row>"
            for count, cell in cells
        )
        with zipfile.ZipFile(tmp_path / "m.ods", "w") as file:
            file.writestr("content.xml", f'<a {" ".join(spaces)}><table:table table:name="A">{body}</table:table></a>')
        return study_of(tmp_path / "m.ods")

    assert betas(with_last('office:value-type="float" office:value="70">')) == pytest.approx([4, 4, 3])
    assert "cell A4" in refusal(with_last, 'table:formula="of:=1/0"><text:p>#DIV/0!</text:p>')


def test_an_xls_sheet_is_read(request):
    """The file holds the cores, saved by LibreOffice, with their mean below, a hidden row, and an error in C2."""
    path = request.path.with_name("cores.xls")
    result = calib.fit(path, "f_c")
    assert result.mean == pytest.approx(statistics.mean(CORES))
    assert [finding.code for finding in result.findings] == ["hidden-rows", "summary-row"]
    assert "cell C2" in refusal(calib.fit, path, "e")


@pytest.mark.parametrize("line", ["Note {} on the cores", "# f, and {} others, as measured", "f;strength number {}"])
@pytest.mark.parametrize("length", [60, 300])
def test_a_long_legend_is_passed_over(text, line, length):
    legend = "".join(line.format(number) + "\n" for number in range(length))
    result = calib.fit(text(legend + LABELLED.replace(",", ";").replace(".", ",")), "f")
    assert (result.n, result.mean, result.warnings) == (6, pytest.approx(statistics.mean(CORES)), ())


def test_gaps_are_named_and_run_outs_refused(text):
    result = calib.fit(text(LABELLED + "C7,NA\nC8,-\n"), "f")
    assert result.n == 6
    assert 'rows 8 and 9 left out, where "NA" or "-"' in result.warnings[0]
    for cell in (">150", "<5", "n.d."):
        message = refusal(calib.fit, text(f"{LABELLED}C7,{cell}\n"), "f")
        assert "is censored" in message
        assert "empty" not in message


def test_a_small_group_leaves_the_others_their_values(text, tmp_path):
    result = calib.fit(text("span,f\n1.1,30\n1.1,33\n1.1,28\n1.10,37\n1.10,35\n007,NA\n"), "f", group="span")
    assert [(row.group, row.n) for row in result.results] == [("1.1", 3), ("1.10", 2), ("007", 0)]
    assert [row.characteristic is None for row in result.results] == [False, True, True]
    assert not result.complete
    result.to_excel(tmp_path / "report.xlsx")


@pytest.mark.parametrize("suffix", ["toml", "xlsx"])
def test_names_that_look_like_numbers_survive_saving(text, tmp_path, suffix):
    def sampled(**source):
        return {"kind": "samples", "variable": "f", "known_cov": 0.12, **source}

    sections = {"variables": {"f": {"dist": "lognormal", "mean": 34, "cov": 0.2}}, "limit_states": {"g": "f - 20"}}
    path = text("span;f\n1.1;30,125\n1.10;37\n1.1;NA\n1.10;35\n")
    evidence = [sampled(file=str(path), column="f", by="span", decimal=",")]
    study = calib.Study(**sections, situations={"span": {"1.1": {}, "1.10": {}}}, evidence=evidence)
    study.save(tmp_path / f"s.{suffix}")
    alone = [calib.Study(**sections, evidence=[sampled(values=values)]) for values in ([30.125], [37, 35])]
    expected = [betas(each, task=calib.assess, method="form")[0] for each in alone]
    saved = calib.load(tmp_path / f"s.{suffix}")
    assert betas(saved, task=calib.assess, method="form") == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["toml", "xlsx"])
def test_columns_names_headers_and_survives_saving(text, tmp_path, suffix):
    path = text("Mark,Load (kN),Scatter,axis,L\n1.1,60,10,2.1,2.50\n1.10,k_2,20,2.10,3.25\n")
    study = study_of(path, columns={"name": "Mark", "k": "Load (kN)", "R": {"std": "scatter"}})
    study.save(tmp_path / f"s.{suffix}")
    saved = calib.load(tmp_path / f"s.{suffix}")
    assert betas(saved) == pytest.approx([4, 1])
    assert rows(saved)[1]["situation"] == {"member": "1.10", "axis": "2.10", "L": 3.25}
    saved.with_values({"member": "1.10", "k": 40}).save(tmp_path / f"one.{suffix}")
    assert betas(calib.load(tmp_path / f"one.{suffix}")) == pytest.approx([3])
    assert 'Did you mean "Scatter"' in refusal(study_of, path, columns={"k": "Scater"})
    assert any("columns" in option.get("properties", ()) for option in study_schema()["definitions"]["axis"]["anyOf"])


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("class", "RC3", "target.class"),
        *((header, "0.2", "R.cov") for header in ("cov_R", "V_R", "CoV (R)", "R cov", "cov")),
        ("sigma_R", "3", "R.std"),
        ("Weight [kg]", "3", "no statistical weight"),
        ("class", "C30/37", None),
        ("location", "north", None),
    ],
)
def test_a_carried_column_is_listed_and_a_near_miss_warns(text, header, cell, words):
    result = calib.analyze(study_of(text(f"k,{header}\n60,{cell}\n")), verify="off").to_dict()
    assert any(note.endswith(f"member: {header}.") for note in result["notes"])
    assert [words in warning for warning in result["warnings"]] == ([True] if words else [])


def test_each_named_level_of_an_index_is_a_column():
    frame = pd.DataFrame({"k": [60, 70], "R.std": [10, 20], "site": ["x", "y"]})
    assert betas(study_of(frame.set_index(["k", "site"]))) == pytest.approx([4, 1.5])
    assert rows(study_of(frame.rename(columns={"site": "member"}).set_index("member")))[0]["situation"] == {
        "member": "x"
    }


def test_a_table_past_its_limit_is_refused_before_it_is_read(text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SITUATIONS", 100)
    assert read(text("Title\nname,f\n" + '"a\nb",12\n\n' * 100))[0] == 100
    monkeypatch.delattr(reading, "read_bytes")
    assert "limit of 100 rows" in refusal(read, text("name,f\n" + "a,12\n" * 101))


def series(count, first=0):
    """Labelled rows, and their sum."""
    values = np.random.default_rng(first).lognormal(3.4, 0.1, count).round(1)
    return "".join(f"C{first + number},{value}\n" for number, value in enumerate(values)), values.sum()


@pytest.mark.parametrize(("blocks", "count"), [(2, 3000), (300, 10), (300, 20)])
def test_subtotals_are_left_out_of_a_table_of_any_length_with_one_warning(text, blocks, count):
    parts = (series(count, block * count) for block in range(blocks))
    content = "core,f\n" + "".join(f"{lines}Jumlah,{total:.1f}\n" for lines, total in parts)
    assert read(text(content)) == (blocks * count, ["row-left-out"])


def test_an_unlabelled_sum_is_left_out_of_a_long_table(text):
    lines, total = series(6000)
    values = "".join(f"{line.partition(',')[2]}\n" for line in lines.split())
    assert read(text(f"f\n{values}{total:.1f}\n")) == (6000, ["row-left-out"])
    assert read(text(f"f\n{values}950.0\n")) == (6001, [])


def test_a_total_above_the_data_is_named(text):
    lines, total = series(12)
    assert read(text(f"core,f\nKokku,{total:.1f}\n{lines}")) == (13, ["summary-row"])


@pytest.mark.parametrize("value", [-999, 9999.9, 31200, 0.031])
def test_a_result_that_can_hardly_be_one_is_named(value):
    result = calib.fit([*CORES, value], dist="normal")
    assert "doubtful-result" in [finding.code for finding in result.findings]


@pytest.mark.parametrize("values", [[*CORES, 9.0], [950, 1020, 999, 980, 1100], [2e4, 9e4, 3e5, 4e5, 3e6, 8e7]])
def test_a_weak_specimen_and_wide_scatter_are_results(values):
    assert "doubtful-result" not in [finding.code for finding in calib.fit(values).findings]


@pytest.mark.parametrize(("cell", "misleading"), [("-999", "dist normal"), ("30 MPa", "date")])
def test_a_refused_result_gets_no_misleading_hint(text, cell, misleading):
    with pytest.raises(calib.StudyError, match="row 8") as refused:
        calib.fit(text(f"{LABELLED}C7,{cell}\n"), column="f")
    assert misleading not in str(refused.value).rpartition("row 8")[2]


@pytest.mark.parametrize("header", ["Weight [kilograms]", "Weight [кг]", "beta_req", "Variationskoeffizient R"])
def test_a_near_header_in_other_words_is_named(text, header):
    result = calib.analyze(study_of(text(f"name,k,{header}\nA,50,3\nB,60,1\n")), verify="off")
    assert [finding.code for finding in result.findings] == ["unused-column"]
    assert result.summary.beta_mean == pytest.approx(4.5)


def test_a_subtotal_among_the_names_of_groups_in_a_long_table(text):
    lines, total = series(3000)
    values = [line.partition(",")[2] for line in lines.split()]
    blocks = ("".join(f"{deck},{value}\n" for value in values) + f"Summe,{total:.1f}\n" for deck in ("North", "South"))
    assert read(text("deck,f\n" + "".join(blocks))) == (6000, ["row-left-out"])
