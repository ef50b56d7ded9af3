"""A study as a workbook: the same meaning as its TOML, and faults at their cells."""

import datetime
import random
import shutil
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from support import betas, margin_study, normal, refusal, rows, run, write

import calib
from calib.api.study import model_of
from calib.examples import example_path, example_titles
from calib.files.portable import plain
from calib.files.reading import read_definition
from calib.files.saving import study_sheets
from calib.tables.cells import Unreadable
from calib.tables.sheets import WorkbookReader

WHOLE = """
# A study with every section.
format = 1
title = "=Every section, “quoted”"

[constants]   # a note on a section
c = 0.30000000000000004   # seventeen digits
unit = "2 * c"
"θ" = "1.500"

[variables]
R = { dist = "lognormal", nominal = 1, fractile = "5%", cov = 0.1, unit = "[kN]", label = "007", role = "resistance" }
Q = { dist = "gumbel", mean = "-(-c)", std = 0.02, period = 1, pulse = 0.1, label = "two\\nlines _x000D_" }
T = { dist = "tabulated", points = [[0, 0.1], [0.1, 0.5], [0.3, 0.9]] }
M = { model = "eurocode/steel" }

[[correlations]]
between = ["R", "T"]
rho = 0.1

[formulas]
E = "a * Q + T * m * b * v"

[limit_states]
plain = "z * R * M - E"
"a, b" = { g = "z * R - E", target = { standard = "NEN8700", class = "CC2", level = "new", wind_dominant = true } }
all = { series = ["a, b", "plain"] }

[factors]
gQ = { value = 1.5, min = 1, max = inf, step = 0.5 }
gF = { value = 1.0 }
gM = 1.1

[design]
parameter = "z"
rules = ["z * R / gM >= gQ * E", "z >= gF"]
load_factors = { Q = 1.5 }

[situations]
a = [1.0, "2 * c"]
material.steel = { m = 1, weight = 2, R = { cov = 0.1 }, target = { class = "RC1" } }
material."6.10" = { m = 2, case = 1, "Q.dist" = "normal", T = { dist = "tabulated", points = [[0, 0.1], [1, 0.9]] } }
b = { from = 1, to = 2, count = 2 }
v = { values = [1, 2], weights = [1, 3] }
"M.cov" = [0.05]

[target]
standard = "EN1990"
edition = "2002"
class = "RC2"

[calibration]
penalty = "log_pf"

[[evidence]]
kind = "samples"
variable = "R"
values = [1.2, 1.3, "1.1 * θ"]
prior = { log_mean = 0.2, n = 3, log_std = 0.1, dof = 5 }

[[evidence]]   # the second
kind = "inspection"
detection = "T"
found = false

[[evidence]]
kind = "service"
years = 10
limit_states = ["plain"]

[time]
years = 5

[analysis]
seed = 12345678901234567890
strict = false
start = { R = 1.0 }

[alternatives]
same = {}
none = { rules = [] }
other = { rules = ["z >= gQ", "z >= 1"], factors = { gQ = "2 * gM", gX = { value = 1, max = 2 }, gY = 3 } }

[proof_load]
parameter = "P"
condition = "R > P"

[adjusted_factors]
gM = { variable = "R", kind = "material", model_cov = 0.05 }
"""


def workbook(path, **sheets):
    """R − S with β = 50 / √200; any sheet can be replaced."""
    basis = {
        "variables": [["name", "dist", "mean", "std"], ["R", "normal", 100, 10], ["S", "normal", 50, 10]],
        "limit_states": [["name", "g"], ["g", "R - S"]],
    }
    book = openpyxl.Workbook()
    for name, cells in {**basis, **sheets}.items():
        sheet = book.create_sheet(name) if cells else None
        for row in cells:
            sheet.append(row)
    book.save(path / "study.xlsx")
    return path / "study.xlsx"


def outcome(study, task=calib.analyze):
    found = rows(study, task)
    return [(row["beta"], row["weight"], row["target"], row["design_parameter"]) for row in found]


def test_every_section_and_comment_converts_both_ways_without_loss(tmp_path):
    source = write(tmp_path, "a.toml", WHOLE)
    assert run("convert", source, tmp_path / "b.xlsx").code == 0
    assert run("convert", tmp_path / "b.xlsx", tmp_path / "c.toml", "--json").json["files"] == [
        str(tmp_path / "c.toml")
    ]
    text = (tmp_path / "c.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text) == read_definition(tmp_path / "b.xlsx").sections_as_typed == tomllib.loads(WHOLE)
    assert list(tomllib.loads(text)["situations"]) == ["a", "material", "b", "v", "M.cov"]
    for line in (line for line in WHOLE.splitlines() if "#" in line):
        assert line in text.splitlines()


@pytest.mark.parametrize("name", example_titles())
def test_an_example_gives_the_same_result_from_toml_its_workbook_and_its_report(tmp_path, name):
    assert run("example", name, "--xlsx", tmp_path / "study.xlsx").code == 0
    text = example_path(name).read_text(encoding="utf-8")
    if "python =" in text:  # Its finite elements take too long here.
        assert read_definition(tmp_path / "study.xlsx").sections_as_typed == tomllib.loads(text)
        assert "--allow-python" in refusal(calib.load, tmp_path / "study.xlsx")
        assert (tmp_path / "portal_frame.py").is_file()
        return
    task = {"design": calib.design, "assess": calib.assess}.get(text.split()[5], calib.analyze)
    options = {"verify": "off", "seed": 3, "cov": 0.2}
    result = task(calib.example(name), **options)
    assert task(calib.load(tmp_path / "study.xlsx"), **options).to_dict() == result.to_dict()
    result.to_excel(tmp_path / "report.xlsx")
    # The report holds the options itself, so none is given that could be named as unused.
    again, first = task(calib.load(tmp_path / "report.xlsx")), result.to_dict()
    assert again.findings == tuple(each for each in result.findings if each.code != "unused-option")
    assert again.to_dict() | {key: first[key] for key in ("warnings", "findings")} == first


def test_a_report_runs_elsewhere_with_its_tables_values_and_options_and_can_be_changed(tmp_path):
    (first := tmp_path / "first").mkdir()
    write(first, "m.csv", "name;k;R.std\n007;60,5;5\nB;70;\n")
    text = 'variables.R = { dist = "normal", mean = 1, std = 3 }\nlimit_states.g = "R - k"\nsituations.m.file = "m.csv"'
    options = ["--set", "R.mean=100", "--set", "R.cov=20%", "--method", "monte-carlo", "--seed", 7, "--json"]
    before = run("analyze", write(first, "s.toml", text), *options, "--xlsx", first / "report.xlsx").json
    report = shutil.move(first / "report.xlsx", tmp_path)
    shutil.rmtree(first)
    assert run("analyze", report, "--json").json["results"] == before["results"]
    book = openpyxl.load_workbook(report)
    book["variables"]["C2"] = 140
    book.save(report)
    assert betas(calib.load(report), method="form") == pytest.approx([79.5 / 28, 2.5])


def test_test_results_from_a_file_go_with_the_study(tmp_path):
    def study(**source):
        evidence = {"kind": "samples", "variable": "R", "known_std": 10, **source}
        return margin_study(evidence=[evidence], situations={"pier": {"1": {}, "B": {}}})

    table = write(tmp_path, "cores.csv", "Cores\npier;f\n;MPa\n1;90,5\n1;109,5\nB;80\n")
    given = study(file=str(table), column="F", by="pier")
    # With a known standard deviation σ, n results predict a normal value of variance σ² (1 + 1 / n).
    expected = pytest.approx([50 / 250**0.5, 30 / 300**0.5], abs=0.02)
    calib.assess(given).to_excel(tmp_path / "report.xlsx")
    table.unlink()
    given.save(tmp_path / "s.toml")
    given.save(tmp_path / "s.xlsx")
    for name in ("report.xlsx", "s.toml", "s.xlsx"):
        assert betas(calib.load(tmp_path / name), task=calib.assess) == expected
    assert "no sheet" in refusal(study, sheet="table_cores", column="f")


VALUES = {
    "k": [40, "2 * j"],
    "j": [21],
    "gamma": [1.2],
    "z": [1.5],
    "R.cov": [0.12],
    "R.std": [12],
    "R.mean": [110],
    "R.dist": ["lognormal"],
    "S.cov": [0.3],
    "M.mean": [1.2],
    "M.cov": [0.2],
    "target.beta": ["3.1"],
    "target.class": ["RC3"],
    "target.period": [1],
    "kind": ["b"],
    "member": ["2"],
    "kind.a.weight": ["5"],
    "kind.b.R.cov": ["0.15"],
}
AXES = [
    {"k": [45, 55]},
    {"R.std": [5, 20]},
    {"R": {"mean": [90, 100]}},
    {"target.beta": [3, 4]},
    {"target.class": ["RC1", "RC2"]},
    {"kind": {"a": {"j": 5, "R": {"std": 8}}, "b": {"weight": 3, "S": normal(9, 1), "target": {"beta": 2}}}},
    {"kind": {"a": {"gamma": 2, "R.cov": 0.2}, "b": {"weight": 0, "target.period": 50}}},
    {"member": pd.DataFrame({"k": [None, 30 + 1 / 3], "S.std": [None, 3], "weight": [None, 2]})},
]


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_a_saved_study_means_the_same_whatever_values_were_set(tmp_path, suffix):
    chance, compared = random.Random(suffix), 0
    while compared < (100 if suffix == ".toml" else 30):
        values = {name: chance.choice(VALUES[name]) for name in chance.sample(list(VALUES), chance.randint(1, 3))}
        situations = {name: axis for each in chance.sample(AXES, 2) for name, axis in each.items()}
        try:
            study = calib.Study(
                constants={"k": 50, "j": 10},
                variables={"R": calib.Normal(mean=100, std=10), "S": normal(5, 1), "M": {"model": "eurocode/steel"}},
                limit_states={"g": "z * M * R - k - j - S"},
                factors={"gamma": {"value": 1.5}},
                design={"parameter": "z", "rules": ["z * R >= gamma * (k + j)"]},
                target={"standard": "EN1990", "class": "RC2"},
                situations=situations,
            ).with_values(values)
        except calib.StudyError:
            continue
        study.save(tmp_path / f"saved{suffix}")
        assert outcome(calib.load(tmp_path / f"saved{suffix}")) == outcome(study), (values, situations)
        compared += 1


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_a_study_from_python_is_saved_with_its_data_frame(tmp_path, suffix):
    from scipy import stats

    frame = pd.DataFrame({"k": np.random.default_rng(0).random(3), "id": ["007", "=1+1", "a;b"]}, index=[*"xyz"])
    variables = {"R": stats.norm(100, 10), "S": calib.Normal(mean=np.float32(50), std=np.int64(10))}
    study = margin_study(variables=variables, limit_states={"g": "R - S - k"}, situations=frame)
    study.save(tmp_path / f"saved{suffix}")
    assert rows(calib.load(tmp_path / f"saved{suffix}")) == rows(study)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.int32(3), "3"),
        (np.uint64(2**63), "9223372036854775808"),
        (np.float32(0.5), "0.5"),
        (np.longdouble(2), "2.0"),
        (np.True_, "True"),
        (np.array(4), "4"),
        (np.array([[1.0, 0.5]]), "[[1.0, 0.5]]"),
        (np.array([np.int8(1), np.False_], dtype=object), "[1, False]"),
        ({np.int64(1): (np.float64(2),)}, "{'1': [2.0]}"),
    ],
)
def test_a_numpy_value_becomes_pythons_own(value, expected):
    assert repr(plain(value, "place")) == expected


@pytest.mark.parametrize("suffix", [".toml", ".xlsx"])
def test_numpy_values_are_saved_as_pythons(tmp_path, suffix):
    study = margin_study(
        constants={"k": np.int64(3), "j": np.float32(0.5), "m": 1},
        limit_states={"g": "R - S - k - j - m - n"},
        situations={"n": np.arange(2), "R.mean": {"values": np.array([90.5, 100.5]), "weights": np.array([1, 3])}},
    )
    study.with_values({"m": np.float64(1.5)}).save(tmp_path / f"saved{suffix}")
    saved = read_definition(tmp_path / f"saved{suffix}").sections_as_typed
    assert repr(saved["constants"]) == "{'k': 3, 'j': 0.5, 'm': 1.5}"
    assert repr(saved["situations"]) == "{'n': [0, 1], 'R.mean': {'values': [90.5, 100.5], 'weights': [1, 3]}}"


def test_what_no_file_can_hold_is_refused_and_does_not_stop_a_report(tmp_path):
    study = margin_study(limit_states={"g": lambda R, S: R - S})
    assert "model.py:function" in refusal(study.save, tmp_path / "a.toml")
    assert "32,767" in refusal(margin_study(formulas={"f": "1 + " * 9000 + "1"}).save, tmp_path / "a.xlsx")
    assert ".toml or .xlsx" in refusal(margin_study().save, tmp_path / "a.txt")
    assert not list(tmp_path.iterdir())
    with xlsxwriter.Workbook(tmp_path / "report.xlsx") as book:
        study_sheets(model_of(study)).add_to(book)
    assert "cannot be run again" in refusal(calib.load, tmp_path / "report.xlsx")


def test_a_sheet_of_a_report_may_be_near_a_section_in_name(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "report.xlsx") as book:
        book.add_worksheet("Factors 2")
        study_sheets(model_of(margin_study())).add_to(book)
    assert betas(calib.load(tmp_path / "report.xlsx")) == pytest.approx([50 / 200**0.5])


def test_code_is_converted_without_running_and_found_from_the_new_folder(tmp_path):
    write(tmp_path, "model.py", "open(__file__ + '.ran', 'w').close()\ndef g(R): return R - 60")
    text = 'variables.R = { dist = "normal", mean = 100, std = 10 }\nlimit_states.g.python = "model.py:g"'
    (tmp_path / "out").mkdir()
    assert run("convert", write(tmp_path, "s.toml", text), tmp_path / "out" / "s.xlsx").code == 0
    assert run("analyze", tmp_path / "out" / "s.xlsx").code == 2
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == ["model.py", "s.toml", "s.xlsx"]
    assert betas(calib.load(tmp_path / "out" / "s.xlsx", allow_python=True)) == pytest.approx([4])


def test_a_workbook_is_read_as_a_person_lays_it_out(tmp_path):
    variables = [
        ["Random variables"],
        [],
        [None, "Variable", " Dist ", "MEAN", "CoV", "Remarks", "# check"],
        [None, "R", "Gauss", "1 000,0", "10 %", "from tests", "#N/A"],
        [],
        [None, "S", "N", "k", 0.2],
    ]
    path = workbook(
        tmp_path,
        variables=variables,
        limit_states=[],
        **{"Limit States": [["Limit state", "g"], ["g", "R − 1·S"]], "Scratch": [["=1/0"]], "Beams": [["k"], [500]]},
        Situations=[["axis", "sheet"], ["beam", "beams"]],
    )
    assert betas(calib.load(path)) == pytest.approx([500 / 20000**0.5])


@pytest.mark.parametrize(("word", "expected"), [("Yes", True), ("no", False)])
def test_what_an_inspection_found_is_read_as_yes_or_no(tmp_path, word, expected):
    path = workbook(tmp_path, evidence=[["kind", "detection", "found"], ["inspection", 0.5, word]])
    assert read_definition(path).sections_as_typed["evidence"][0]["found"] is expected


def variables_with(*cells):
    return {"variables": [["name", "dist", "mean", "std", "cov"], ["S", "normal", 50, 10], list(cells)]}


@pytest.mark.parametrize(
    ("sheets", "where", "words"),
    [
        (variables_with("R", "normal", 100, None, 12), '"variables", cell E3', "1,200 %"),
        (variables_with("R", "gumble", 100, 10), '"variables", cell B3', 'Did you mean "gumbel"'),
        (variables_with("R", None, 100, 10), '"variables", cell B3', "family is missing"),
        (variables_with("R", "normal", 100), '"variables", cell A3', "scatter is missing"),
        (variables_with("R", "normal", "=50*2", 10), '"variables", cell C3', "no stored value"),
        (variables_with("R", "normal", "1,250", 10), '"variables", cell C3', "thousands"),
        (variables_with("R", "normal", 100, datetime.date(2024, 5, 1)), '"variables", cell D3', "date"),
        (variables_with("R", "normal", 100, 10, None, 5), '"variables", cell F3', "under no header"),
        (variables_with(None, "normal", 100, 10), '"variables", cell A3', "no name"),
        (variables_with("S", "normal", 100, 10), '"variables", cell A3', "row 2 too"),
        ({"variables": [["R", "normal", 100, 10]]}, '"variables"', "header is missing"),
        ({"limit_states": [["name", "g"], ["g", "R - T"]]}, '"limit_states", cell B2', 'unknown name "T"'),
        ({"constants": [["name", "value"], ["a"]]}, '"constants", cell A2', "no value"),
        ({"correlations": [["between", "and", "rho"], ["R", "S", 2]]}, '"correlations", cell C2', "between"),
        ({"target": [["key", "value"], ["beta", 3], [None, 4]]}, '"target", cell B3', "has a value already"),
        ({"target": [["key", "value"], ["standard", "EN1990"], ["class", "RC9"]]}, '"target", cell B3', "RC9"),
        (
            {"design": [["key", "value"], ["parameter", "z"], ["rules", "z > R"], [None, "z - S"]]},
            '"design", cell B4',
            "inequality",
        ),
        ({"situations": [["axis", "values"], ["R.std", "5,10"]]}, '"situations", cell B2', "one value or two"),
        ({"situations": [["axis", "sheet"], ["m", "table_m"]]}, '"situations", cell B2', "no sheet"),
        (
            {"situations": [["axis", "cases"], ["m", "cases_m"]], "cases_m": [["case", "R.cov"], ["a", -1]]},
            '"cases_m", cell B2',
            "negative",
        ),
        (
            {"situations": [["axis", "sheet"], ["m", "table_m"]], "table_m": [["name", "R.cov"], ["a", -1]]},
            '"table_m", cell B2',
            "negative",
        ),
        ({"evidence": [["kind", "condition"], ["holds", "R"]]}, '"evidence", cell B2', "inequality"),
        ({"Corelations": [["between"]]}, '"Corelations"', 'Did you mean "correlations"'),
        ({"variables (2)": [["name"]]}, '"variables (2)"', 'Did you mean "variables"'),
        ({"Limit states": [["name"]]}, '"Limit states"', "Remove one"),
    ],
)
def test_a_fault_names_its_sheet_and_cell(tmp_path, sheets, where, words):
    message = refusal(calib.load, workbook(tmp_path, **sheets))
    assert f"study.xlsx, sheet {where}" in message
    assert words in message


def test_a_fault_that_a_task_finds_names_its_cell_too(tmp_path):
    sheets = {
        "limit_states": [["name", "g"], ["g", "z * R - S"]],
        "design": [["key", "value"], ["parameter", "z"], ["rules"]],
    }
    assert 'sheet "design", cell A3' in refusal(calib.analyze, calib.load(workbook(tmp_path, **sheets)))


def test_a_sheet_of_cases_that_nothing_names_warns(tmp_path):
    study = calib.load(workbook(tmp_path, cases_load=[["case"], ["wind"]]))
    assert "not used" in calib.analyze(study, verify="off").warnings[0]


def test_any_cell_anywhere_is_read_or_refused(tmp_path):
    calib.load(write(tmp_path, "a.toml", WHOLE)).save(path := tmp_path / "b.xlsx")
    book = WorkbookReader(path.read_bytes(), path)
    sound = {name: book.rows(name, []) for name in book.names}
    wrong = [True, 0, -1.5, "x", "R", "[]", "[[1]]", "{}", "{ a = [1] }", '""', "a.b", ".", "rules", "sheet", "1; 2"]
    wrong += [None, Unreadable("#N/A", "an error"), "situations", "ignored_sheets", "values", "weight", "points"]
    chance, refused = random.Random(3), 0
    for _ in range(150):
        sheets = {name: {line: dict(row) for line, row in rows.items()} for name, rows in sound.items()}
        sheet = sheets[chance.choice(book.names)]
        row = sheet[chance.choice(list(sheet))]
        row[chance.choice([*row, chance.randrange(9)])] = chance.choice(wrong)
        for line, row in list(sheet.items()):
            sheet[line] = {column: cell for column, cell in row.items() if cell is not None}
            if not sheet[line]:
                del sheet[line]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("calib.files.workbook.reading.WorkbookReader", lambda *_: book)
            patch.setattr(book, "rows", lambda name, _, sheets=sheets: sheets[name])
            try:
                calib.load(path)
            except calib.StudyError:
                refused += 1
    assert 75 < refused < 150


def test_the_template_has_drop_downs_and_notes_and_replaces_no_file(tmp_path):
    path = tmp_path / "t.xlsx"
    assert run("example", "tie-rod", "--xlsx", path, "--json").json["files"] == [str(path)]
    book = openpyxl.load_workbook(path)
    rules = [rule for name in ("variables", "target") for rule in book[name].data_validations.dataValidation]
    assert any("lognormal" in str(rule.formula1) and "B2" in rule.sqref for rule in rules)
    assert any("RC3" in str(rule.formula1) for rule in rules)
    assert any("coefficient of variation" in str(rule.prompt) for rule in rules)
    assert "another file has this name" in run("example", "slab", "--xlsx", path).err
    assert "is an input" in run("convert", path, path).err


@pytest.mark.parametrize(("data", "words"), [(b"a,b", "not an .xlsx"), (b"\xd0\xcf\x11\xe0", "old .xls")])
def test_a_file_that_is_no_workbook_is_refused(tmp_path, data, words):
    (tmp_path / "s.xlsx").write_bytes(data)
    assert words in refusal(calib.load, tmp_path / "s.xlsx")
