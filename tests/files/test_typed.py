"""Studies as people type them, the limits, and the schema."""

import os
import random
import tomllib

import jsonschema
import numpy as np
import pytest
from support import betas, margin_study, normal, refusal, rows, run, write

import calib
from calib import limits
from calib.examples import example_path, example_titles
from calib.study.sections import SECTIONS

STUDY = 'title = "Brücke"\nvariables.R = { dist = "normal", mean = 100, cov = "10%" }\nlimit_states.g = "R - 60"\n'


def value_of(formula):
    """With β = the formula's value."""
    study = calib.Study(
        constants={"a": 4, "γ": 2}, variables={"U": normal(0, 1)}, limit_states={"g": f"({formula}) - U"}
    )
    return betas(study)[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_a_study_is_read_in_any_usual_encoding(tmp_path, encoding, end):
    (tmp_path / "s.toml").write_bytes(STUDY.replace("\n", end).replace(" = ", "\u00a0= ").encode(encoding))
    study = calib.load(tmp_path / "s.toml")
    assert (study.title, betas(study)) == ("Brücke", pytest.approx([4]))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("a = −1", "hyphen"),
        ('a = "C:\\data"', "with /"),
        ("a = True", "lower case"),
        ("[situations.béton]", "in quotes"),
        ("a = { mean = 1,5 }", "point"),
    ],
)
def test_a_slip_in_toml_is_explained(tmp_path, line, hint):
    message = refusal(calib.load, write(tmp_path, "s.toml", f"[constants]\n{line}\n"))
    assert "line 2" in message
    assert hint in message


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("γ·a² − 3×10¹", 2), ("√a ∗ √(γ + 7) ÷ 2", 3), ("𝑎 ∕ 𝛾\u200b", 2), ("a⁻¹ + (γ ⩾ 2)", 1.25), ("max(0,5)", 5)],
)
def test_a_pasted_formula_has_its_value(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


def test_a_decimal_comma_is_not_taken_for_two_arguments():
    assert "decimal mark" in refusal(value_of, "max(0,5 * a, γ)")
    assert "decimals with a point" in refusal(margin_study, constants={"a": "1,5"})


def test_any_text_gives_a_formula_or_a_refusal():
    chance, read = random.Random(4), 0
    pieces = [*"RS+-*/^(),.<=² √−·%\0é", "1", "1e308", "0", "max(", "where(", "sqrt(", " and ", "𝑅", "⁻", "\ud800"]
    for _ in range(2000):
        try:
            margin_study(formulas={"f": "".join(chance.choices(pieces, k=chance.randint(1, 7)))})
            read += 1
        except calib.StudyError as error:
            assert str(error).startswith("formulas.f: ")  # noqa: PT017
    assert read > 50


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("Log-Normal", "lognormal"),
        ("LN", "lognormal"),
        ("Gauss", "normal"),
        ("Extreme Type I", "gumbel"),
        ("EV1", "gumbel"),
        ("Gumbel (min)", "gumbel_min"),
    ],
)
def test_a_family_is_known_by_its_usual_names(name, family):
    found = [
        rows(margin_study(variables={"R": {**normal(100, 10), "dist": each}, "S": normal(50, 10)}))
        for each in (name, family)
    ]
    assert found[0] == found[1]


@pytest.mark.parametrize("name", ["Weight", "Target"])
def test_a_variable_may_be_named_like_a_keyword(name):
    def study(situations):
        variables = {"R": normal(100, 6), name: normal(50, 8)}
        return calib.Study(variables=variables, limit_states={"g": f"R - {name}"}, situations=situations)

    assert betas(study({f"{name}.mean": [60]})) == pytest.approx([4])
    assert betas(study({name: {"mean": [60]}})) == pytest.approx([4])
    assert betas(study({"c": {"a": {name: {"mean": 60}}}})) == pytest.approx([4])
    assert betas(study({}).with_values({f"{name}.mean": 60})) == pytest.approx([4])


def test_values_of_the_wrong_kind_from_python_are_refused():
    assert "name" in refusal(margin_study().with_values, {1: 2})
    assert "format" in refusal(margin_study, format=np.ones(2))
    assert "limit_states" in refusal(margin_study, limit_states=np.ones(2))


@pytest.mark.parametrize(
    "sections",
    [
        {"situations": {"a": {"from": -1e308, "to": 1e308, "count": 3}}},
        {"variables": {"R": {"dist": "normal", "mean": 1e308, "cov": 4}, "S": normal(1, 1)}},
        {"variables": {"R": {"dist": "normal", "nominal": 1e308, "bias": 10, "std": 1}, "S": normal(1, 1)}},
        {"variables": {"R": {"dist": "uniform", "lower": -1e308, "upper": 1e308}, "S": normal(1, 1)}},
    ],
)
def test_numbers_that_overflow_are_refused(sections):
    assert "for a number" in refusal(margin_study, **sections)


def test_keys_that_contradict_each_other_at_every_design_are_the_cause():
    design = {"parameter": "z", "rules": ["R >= 1.5 * S"]}
    message = refusal(margin_study, variables={"R": normal("z", 10, cov=0.2), "S": normal(50, 10)}, design=design)
    assert "variables.R.cov: `mean` moves with z" in message
    agreeing = margin_study(variables={"R": normal("z", "0.2 * z", cov=0.2), "S": normal(50, 20)}, design=design)
    assert betas(agreeing) == pytest.approx([1])


def test_a_sum_of_a_thousand_variables_is_ordinary():
    variables = {f"x{number}": normal(0.1, 1) for number in range(1000)}
    study = calib.Study(variables=variables, limit_states={"g": " + ".join(variables)})
    assert betas(study) == pytest.approx([100 / 1000**0.5])


def test_formulas_that_double_each_other_do_not_grow():
    formulas = {"f0": "R", **{f"f{level + 1}": f"(f{level} + f{level}) / 2" for level in range(200)}}
    assert betas(margin_study(formulas=formulas, limit_states={"g": "f200 - S"})) == pytest.approx([50 / 200**0.5])


def test_a_long_chain_of_constants_is_read_and_faults_once():
    chain = {f"c{level + 1}": f"c{level} + 0.01" for level in range(3000)}
    assert betas(margin_study(constants={"c0": 0, **chain}, limit_states={"g": "R - S - c3000"})) == pytest.approx(
        [2**0.5]
    )
    assert refusal(margin_study, constants={"z": 0, "c0": "1 / z", **chain}).count("\n") == 0


def test_past_a_limit_comes_a_refusal(tmp_path, monkeypatch):
    assert "limit is 2,000" in refusal(margin_study, variables={f"x{n}": normal(0, 1) for n in range(2001)})
    assert "limit is 20,000" in refusal(margin_study, constants={f"x{n}": 1 for n in range(20_001)})
    assert "situations" in refusal(margin_study, situations={"a": range(10**12)})
    assert "nested" in refusal(margin_study, formulas={"f": "(" * 200 + "1" + ")" * 200})
    assert "nested" in refusal(calib.load, write(tmp_path, "s.toml", "a." * 50_000 + "a = 1"))
    monkeypatch.setattr(limits, "MAX_STEPS", 10)
    assert "limit of 10 terms" in refusal(margin_study, formulas={"f": "1 + 2 + 3", "h": "1 + 2 + 3"})
    monkeypatch.setattr(limits, "MAX_STUDY_BYTES", 10)
    assert "larger than the limit" in refusal(calib.load, write(tmp_path, "s.toml", STUDY))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_study_reads_no_pipe_and_no_network_path(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    # Two slashes mean another machine on Windows, and here the same folder as one does.
    for name, words in ((str(tmp_path / "pipe"), "a pipe"), (f"/{tmp_path}/m.csv", "another machine")):
        assert words in refusal(margin_study, situations={"m": {"file": name}})
        assert words in refusal(margin_study, target={"file": name})


@pytest.fixture(scope="module")
def validator():
    schema = run("schema").json
    jsonschema.Draft7Validator.check_schema(schema)
    assert set(schema["properties"]) == {*SECTIONS, "tables"}
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("name", example_titles())
def test_the_schema_allows_an_example(validator, name):
    assert not list(validator.iter_errors(tomllib.loads(example_path(name).read_text(encoding="utf-8"))))


@pytest.mark.parametrize(
    "sections",
    [{"variabels": {}}, {"analysis": {"metod": "form"}}, {"evidence": [{"kind": "holds"}]}, {"constants": {"a": [1]}}],
)
def test_the_schema_marks_a_slip(validator, sections):
    assert validator.is_valid(tomllib.loads(STUDY))
    assert not validator.is_valid({**tomllib.loads(STUDY), **sections})
