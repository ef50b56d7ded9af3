"""Following a hint gives what the user meant."""

import math
import re

import pytest

from calib.errors import mistyped
from calib.formulas.units import read_unit
from tests.support import betas, margin_study, normal, refusal

BETA = 50 / math.sqrt(200)


def hint(g, **sections):
    return refusal(margin_study, limit_states={"g": g}, **sections)


def last_quoted(message):
    return re.findall(r'"([^"]*)"', message)[-1]


@pytest.mark.parametrize(
    "equation", ["R = S", "S = R", "R = S + 0", "S + 0 = R", "g = R - S", "Z = R - S", "R - S = 0"]
)
def test_the_hint_for_an_equation_is_its_g(equation):
    assert betas(margin_study(limit_states={"g": last_quoted(hint(equation))})) == pytest.approx([BETA])


@pytest.mark.parametrize(
    ("function", "value"),
    [
        ("cot", 1 / math.tan(0.4)),
        ("coth", 1 / math.tanh(0.4)),
        ("sec", 1 / math.cos(0.4)),
        ("log2", math.log2(0.4)),
        ("log1p", math.log1p(0.4)),
        ("cbrt", math.cbrt(0.4)),
        ("sind", math.sin(math.radians(0.4))),
        ("atand", math.degrees(math.atan(0.4))),
    ],
)
def test_the_hint_for_another_program_s_function_has_its_value(function, value):
    formula = last_quoted(hint(f"R - S * {function}(x)"))
    assert margin_study(constants={"x": 0.4, "y": formula}).constants["y"] == pytest.approx(value)


@pytest.mark.parametrize("function", ["besselj", "normcdf", "mean", "sinc", "acot", "expo"])
def test_an_unknown_function_is_neither_a_product_nor_another_function(function):
    message = hint(f"R - {function}(S)")
    assert "*" not in message
    assert "Did you mean" not in message


def test_a_quantity_before_a_bracket_may_be_a_product():
    assert '"gamma_G * (...)"' in hint("R - gamma_G(S + 1)", constants={"gamma_G": 1})


@pytest.mark.parametrize("typed", ["120 kN", "120kN", "120 kN/m²", "1.2e2 MPa", "120 [kN]"])
def test_a_unit_after_a_number_is_no_factor(typed):
    message = refusal(margin_study, variables={"R": normal(typed, 10), "S": normal(50, 10)})
    assert "number alone" in message
    assert "*" not in message


@pytest.mark.parametrize(
    ("g", "words"),
    [
        ("R - 1 000", "without spaces"),
        ("R - 1_000", "without spaces"),
        ("R - 1'000", "thousands"),
        ("R - 1,000 * S", "thousands"),
        ("R - sqrt S", "takes brackets"),
        ("R - dead load", "one name"),
        ("R if S > 0 else 1", "where("),
        ("R * tan(30°) - S", "radians"),
        ("R - log(S, 10)", "log(x) / log(b)"),
        ("= R - S", "Leave it out"),
        ("where(S = 1, R, S)", '"=="'),
        ("R < S", 'for the failure "R < S"'),
        ("R - e^S", "exp(x)"),
    ],
)
def test_a_hint_fits_what_was_typed(g, words):
    assert words in hint(g, constants={"E": 210})


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        *((typed, "mean") for typed in ("log_mean", "median", "meanlog")),
        *(("return_period", "period"), ("mode", "model"), ("year", "years"), ("height", "weight")),
        *(("gamma_Q", "gamma_G"), ("gammaQ", "gammaG"), ("f_ck", "f_c"), ("Q2", "Q1"), ("1.10", "1.1")),
        *(("sigmax", "sigmay"), ("loglogistic", "lognormal"), ("loggamma", "gamma"), ("beta_max", "beta_min")),
    ],
)
def test_a_word_with_another_meaning_is_not_offered(typed, known):
    assert mistyped(typed, [known]) is None


@pytest.mark.parametrize(
    ("typed", "known"),
    [("maen", "mean"), ("fractil", "fractile"), ("fy", "f_y"), ("gama_Q", "gamma_Q"), ("Resistence", "Resistance")],
)
def test_a_misspelling_is_corrected(typed, known):
    assert mistyped(typed, [known, "gamma_G", "std"]) == known


@pytest.mark.parametrize(
    ("spellings", "in_si"),
    [
        (("kNm", "kN·m", "kN m", "kN-m", "kN*m", "[kNm]", "KNM", "kN.m"), 1e3),
        (("MPa", "N/mm2", "N/mm²", "N/mm^2", "N mm-2", "MN/m2", "N/mm/mm"), 1e6),
        (("kip ft", "kip-ft", "ft kips"), 1355.818),
        (("ksi", "kip/in2"), 6.894757e6),
    ],
)
def test_spellings_of_one_unit(spellings, in_si):
    first, *others = map(read_unit, spellings)
    assert first.scale == pytest.approx(in_si)
    assert all(first.same_as(other) for other in others)
