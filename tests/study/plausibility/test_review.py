"""Each kind of slip is named, and sound studies get no warning however odd they are."""

import pytest

import calib
from tests.support import normal, write

R = {"dist": "lognormal", "nominal": 330, "fractile": 0.05, "cov": 0.10}
G = {"dist": "normal", "mean": 120, "cov": 0.08}
Q = {"dist": "gumbel", "nominal": 90, "fractile": 0.98, "cov": 0.30, "period": 1}
TARGET = {"beta": 3.0, "period": 50}
SLIPS = {
    *("reversed-g", "ratio-without-one", "mixed-units", "far-from-failure", "certain-failure", "unused-variable"),
    *("factor-in-g", "std-like-cov", "fractile-side", "percent-slip", "scipy-parameters"),
    *("severe-truncation", "angle-in-degrees"),
}


def lognormal(mean, cov, unit=None, **keys):
    return {"dist": "lognormal", "mean": mean, "cov": cov, "unit": unit, **keys}


def beam(g="R - G - Q", variables=None, **sections):
    """The sections of a sound study, with some variables replaced or added."""
    return only(g, {"R": R, "G": G, "Q": Q, **(variables or {})}, **sections)


def only(g, variables, **sections):
    return {"variables": variables, "limit_states": g if isinstance(g, dict) else {"g": g}, "target": TARGET} | sections


def labelled(g, resistance, permanent="kN", variable="kN", size=330, **sections):
    units = {"R": R | {"unit": resistance, "nominal": size}, "G": G | {"unit": permanent}, "Q": Q | {"unit": variable}}
    return beam(g, units | sections.pop("variables", {}), **sections)


def slips(sections, task=calib.analyze):
    return [finding for finding in task(calib.Study(**sections), verify="off").findings if finding.code in SLIPS]


SECTION = {"f_y": lognormal(280, 0.07, "MPa"), "W": lognormal(9e5, 0.03, "mm3"), "M": lognormal(150, 0.15, "kNm")}
SPAN = {"M_R": lognormal(200, 0.1, "kN·m"), "w": lognormal(20, 0.2, "kN/m"), "L": normal(6, 0.02, unit="m")}
RULE = {"parameter": "z", "rules": ["z * R / gamma_M >= 1.35 * G + 1.5 * Q"]}
UNMARKED = {"X": normal(100, 10), "Y": normal(50, 10)}
SLIDING = {"phi": normal(32, 2.5), "V": normal(500, 25), "H": lognormal(150, 0.2)}

SOUND = {
    "an angle that is converted": only("V * tan(phi * pi / 180) - H", SLIDING),
    "a wave number": beam("R - G - Q * sin(alpha * 0.15)", constants={"alpha": 10}),
    "the diameter of a pipe": only("20 * f / D - p", {"f": R, "D": normal(300, 0.5), "p": lognormal(10, 0.1)}),
    "the loads above a threshold": beam(variables={"G": G | {"truncate": [145, "inf"]}}),
    "a proof-tested resistance": beam(variables={"R": R | {"truncate": [400, "inf"]}}),
    "a soil's density": beam("R - gamma_s * G / 2 - Q", constants={"gamma_s": 1.9}),
    "a Python function of bounded variables": only(
        {"g": lambda X, Y: X - Y},
        {"X": {"dist": "uniform", "lower": 5, "upper": 6}, "Y": {"dist": "uniform", "lower": 3, "upper": 4}},
    ),
    "a far Python function": beam({"a": "R - G - Q", "b": lambda X, Q: X - Q}, {"X": normal(40e3, 4e3)}),
    "uplift": only("0.9 * G - W", {"G": G | {"role": "load", "fractile": 0.95}, "W": Q | {"nominal": 50}}),
    "uplift that fails": only("G - W", {"G": G | {"role": "load"}, "W": Q | {"nominal": 130}}),
    "a favourable variable load": beam("R + Q - 2.5 * G"),
    "serviceability near 0": only("20 - w", {"w": lognormal(20.5, 0.2, "mm")}),
    "a weak member": beam("0.5 * R - G - Q"),
    "a fatigue sum": only(
        "D - 2e6 / N_1 - 1e5 / N_2", {"D": lognormal(1, 0.3), "N_1": lognormal(2e8, 1.2), "N_2": lognormal(2e7, 1.2)}
    ),
    "a fatigue life": only("N - 2e6", {"N": lognormal(4e8, 1.3)}),
    "logarithms": only("logK - 3 * log10(S) - 6.3", {"logK": normal(12.6, 0.2), "S": lognormal(60, 0.1)}),
    "a far limit state": beam({"bending": "R - G - Q", "shear": "500 * R - G - Q"}),
    "a range that ends far": beam("k * R - G - Q", situations={"k": [1, 10, 1000]}),
    "a conversion": labelled("R / 1000 - G - Q", "N", size=330e3),
    "a named conversion": labelled("R - k * (G + Q)", "N", size=330e3, constants={"k": 1000}),
    "a merged conversion": only("4 * L - u", {"L": normal(6, 0.02, unit="m"), "u": lognormal(12, 0.2, "mm")}),
    "stress times modulus": only("f_y * W / 1e6 - M", SECTION),
    "a line load": only("M_R - w * L^2 / 8", SPAN),
    "a span as a number": labelled("R - (G + Q) * 4.4 / 4", "kNm"),
    "spellings of a moment": labelled("R - G - Q", "kNm", "kN·m", "KN m"),
    "spellings of a stress": labelled("R - G - Q", "MPa", "N/mm2", "MN/m²"),
    "an unknown label": labelled("R - G - Q", "Kilopond"),
    "mass times acceleration": only(
        "F - m * a", {"F": lognormal(900, 0.1, "N"), "m": lognormal(100, 0.1, "kg"), "a": lognormal(4, 0.2, "m/s2")}
    ),
    "a ratio less 1": beam("R / (G + Q) - 1"),
    "a ratio with a constant": beam("R / (G + Q) + c", constants={"c": -1}),
    "a scaled difference": beam("(R - G - Q) / A", {"A": lognormal(5, 0.02)}),
    "the logarithm of a ratio": beam("log(R / (G + Q))"),
    "factors that size the member": beam(
        "(1.35 * 120 + gamma_Q * 90) / 330 / phi * R - G - Q", factors={"gamma_Q": 1.5, "phi": 0.9}
    ),
    "a shape factor": beam("1.4 * R - 1.5 * (G + Q)"),
    "a unit weight": beam("R - gamma_m * G / 18 - Q", constants={"gamma_m": 18}),
    "capacity design": only("1.6 * R_brittle - R_ductile", {"R_brittle": R, "R_ductile": R}),
    "a flood level": only(
        "crest - H", {"crest": normal(104, 0.05), "H": {"dist": "gumbel", "mean": 101, "std": 0.2, "period": 1}}
    ),
    "a precise dimension": beam("R * h / 300 - G - Q", {"h": normal(300, 0.5)}),
    "a permeability": only("1e-4 - k", {"k": lognormal(1e-6, 3)}),
    "a variable of a rule": beam("z * R - G - Q", {"k": normal(1, 0.1)}, design=RULE | {"rules": ["z * R * k >= 300"]}),
    "a variable of evidence": beam(
        variables={"e": normal(0, 5)},
        formulas={"seen": "R + e"},
        evidence=[{"kind": "holds", "condition": "seen > 300"}],
    ),
    "a variable of an alternative": beam(
        "z * R - G - Q",
        {"k": normal(1, 0.1)},
        design=RULE,
        factors={"gamma_M": 1.1},
        alternatives={"a": {"rules": ["z * R * k >= 300"]}},
    ),
    "a Python function": beam({"g": lambda R, G, Q: R - G - Q}),
    "truncnorm in standard deviations": beam(
        variables={"R": {"dist": "truncnorm", "a": -3, "b": 1000, "loc": 390, "scale": 39}}
    ),
    "a heavy genextreme": beam(variables={"Q": {"dist": "genextreme", "c": -0.1, "loc": 44, "scale": 12, "period": 1}}),
}

SUSPECT = [
    ("angle-in-degrees", only("V * tan(phi) - H", SLIDING)),
    ("angle-in-degrees", only("V * tan(x / 2) - H", {"x": normal(64, 3, unit="°"), "V": R, "H": G})),
    ("severe-truncation", beam(variables={"G": G | {"truncate": [-3, 3]}})),
    ("severe-truncation", beam(variables={"R": R | {"truncate": [600, "inf"]}})),
    ("severe-truncation", beam(variables={"G": G | {"truncate": [170, "inf"]}})),
    ("ratio-without-one", only("w / 24", {"w": normal(12, 2.4)})),
    ("ratio-without-one", only({"g": lambda X, Y: X / Y}, {"X": normal(400, 60), "Y": lognormal(150, 0.3)})),
    ("ratio-without-one", only({"g": lambda X, Y: Y / X}, {"X": normal(400, 60), "Y": lognormal(150, 0.3)})),
    ("far-from-failure", only({"g": lambda X, Y: X / Y}, {"X": lognormal(400, 0.1), "Y": lognormal(150, 0.3)})),
    ("far-from-failure", beam({"g": lambda R, G, Q: 10 * R - G - Q})),
    ("unused-variable", beam("z * R - G", design=RULE, factors={"gamma_M": 1.1})),
    ("mixed-units", labelled("R - G - Q", "k-in", "k-ft", "ft-k")),
    ("mixed-units", labelled("R - G - Q", "кН", "кН", "тс")),
    ("mixed-units", labelled("R - G - Q", "months", "years", "years")),
    ("factor-in-g", beam("R - 1.4 * G - 1.6 * Q")),
    ("factor-in-g", beam("R / gamma_c - G - Q", constants={"gamma_c": 1.5})),
    ("std-like-cov", only("R - 3 * L", {"R": R, "L": normal(100, 0.25)})),
    ("std-like-cov", beam(variables={"G": {"dist": "scipy.norm", "loc": 120, "scale": 0.08}})),
    ("percent-slip", beam(variables={"G": lognormal(120, 4)})),
    ("reversed-g", beam("G + Q - R")),
    ("reversed-g", beam("G + Q - 0.4 * R")),
    ("reversed-g", beam("(G + Q) / R - 1")),
    ("reversed-g", beam("E - C", formulas={"E": "G + Q", "C": "R"})),
    ("reversed-g", beam({"g": lambda R, G, Q: G + Q - R})),
    ("reversed-g", only("S - R", {"R": normal(100, 10), "S": normal(90, 10)})),
    ("reversed-g", only("u - 30", {"u": lognormal(25, 0.2, role="load")})),
    ("reversed-g", only("Y - z * X", UNMARKED, design={"parameter": "z", "rules": ["z * X >= 0.8 * Y"]})),
    ("certain-failure", only("Y - X", UNMARKED)),
    ("certain-failure", beam("R - 1000 * G - Q")),
    ("ratio-without-one", beam("R / (G + Q)")),
    ("ratio-without-one", beam("(G + Q) / R")),
    ("ratio-without-one", beam("G / R + (Q / R)^2")),
    ("ratio-without-one", beam("min(R / G - 1, R / Q)")),
    ("ratio-without-one", beam("R * (1 - R / 4000) / (G + Q)")),
    ("ratio-without-one", only("R / 200", {"R": normal(300, 50)})),
    ("ratio-without-one", beam({"one": "R - G - Q", "other": "FS"}, formulas={"FS": "R / Q"})),
    ("mixed-units", labelled("R - G - Q", "N", size=330e3)),
    ("mixed-units", labelled("0.9 * theta * R - G - Q", "N", size=330e3, variables={"theta": lognormal(1, 0.1)})),
    ("mixed-units", labelled("R - E", "kN", variable="kip", formulas={"E": "max(G, Q)"})),
    ("mixed-units", labelled("R / (G + Q) - 1", "kN", variable="kN/m")),
    ("mixed-units", labelled("R / (G + Q) - 1", "MN", size=0.33)),
    ("mixed-units", labelled("1 - (G + Q) / R", "N", size=330e3)),
    ("mixed-units", labelled("R / 1000 - G - Q", "N", variable="N", size=330e3)),
    (
        "mixed-units",
        labelled("R / 1000 - G - Q", "N", size=330e3, design={"parameter": "z", "rules": ["R >= 1.35 * G"]}),
    ),
    ("mixed-units", only("f_y * W - M", SECTION)),
    ("mixed-units", only("f_y * W / 1000 - M", SECTION)),
    ("mixed-units", only("L / 250 - u", {"L": normal(6, 0.02, unit="m"), "u": lognormal(12, 0.2, "mm")})),
    ("far-from-failure", beam("1000 * R - G - Q")),
    ("far-from-failure", beam("10 * R - G - Q")),
    ("far-from-failure", beam(variables={"R": normal(390e3, 70e3)})),
    ("far-from-failure", only("X + Y", {"X": lognormal(100, 0.1), "Y": lognormal(50, 0.2)})),
    ("unused-variable", beam("R - G - 90")),
    ("unused-variable", beam("R - G", formulas={"E": "G + Q"})),
    ("factor-in-g", beam("R / gamma_M - G - Q", factors={"gamma_M": 1.1})),
    ("factor-in-g", beam("phi * R - G - Q", factors={"phi": {"value": 0.9}})),
    ("factor-in-g", beam("R - E_d", formulas={"E_d": "gamma_G * G + Q"}, constants={"gamma_G": 1.35})),
    ("factor-in-g", beam("R - (1.35 * G + 1.5 * Q)")),
    ("factor-in-g", beam("R - 1.2 * G - 1.6 * Q")),
    ("std-like-cov", beam(variables={"G": normal(120, 0.08)})),
    ("std-like-cov", only("12 * f - Q", {"f": normal(30, 0.15, unit="MPa"), "Q": Q})),
    ("std-like-cov", only("X - Y", {"X": normal(100, 0.1), "Y": normal(50, 10)})),
    ("fractile-side", beam(variables={"R": R | {"fractile": 0.95}})),
    ("fractile-side", beam(variables={"Q": Q | {"fractile": 0.02}})),
    ("percent-slip", beam(variables={"R": {"dist": "lognormal", "nominal": 330, "bias": 115, "cov": 0.1}})),
    ("percent-slip", beam(variables={"G": {"dist": "normal", "nominal": 120, "bias": "5%", "cov": 0.1}})),
    ("percent-slip", beam(variables={"G": G | {"cov": 4}})),
    ("percent-slip", beam(variables={"R": R | {"cov": 4.5}})),
    ("percent-slip", beam(variables={"Q": Q | {"cov": "0.3%"}})),
    ("percent-slip", beam(variables={"R": R | {"fractile": "0.05%"}})),
    ("scipy-parameters", beam(variables={"R": {"dist": "truncnorm", "a": 0, "b": 1000, "loc": 390, "scale": 39}})),
    ("scipy-parameters", beam(variables={"Q": {"dist": "genextreme", "c": 0.1, "loc": 44, "scale": 12, "period": 1}})),
    ("scipy-parameters", beam(variables={"Q": {"dist": "gumbel_l", "loc": 44, "scale": 12, "period": 1}})),
]


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_study_gets_no_warning(name):
    assert slips(SOUND[name]) == []


@pytest.mark.parametrize(("code", "sections"), SUSPECT)
def test_a_slip_is_named_once_and_alone(code, sections):
    assert [finding.code for finding in slips(sections)] == [code]


@pytest.mark.parametrize("name", ["aashto", "asce7", "inventory", "lognormal-gumbel", "slab", "steel-beam"])
def test_an_example_gets_no_warning(name):
    assert not SLIPS & {finding.code for finding in calib.analyze(calib.example(name), verify="off").findings}


def test_an_allowable_load_is_no_reversed_g():
    assert slips(beam("R - G - z * Q", design={"parameter": "z"}), calib.design) == []


def designed(g, parameter="z", variables=UNMARKED, **keys):
    return only(g, variables, design={"parameter": parameter, **keys})


@pytest.mark.parametrize(
    "sections",
    [
        designed("Y - z * X"),
        designed("Y - k * X", "k", rules=["100 * k >= 90"]),
        designed("k * Y - X", "k", rules=["100 >= 60 * k"]),
        designed("Y / A_s - X", "A_s"),
        designed("Y - k * X", "k", UNMARKED | {"Y": {"dist": "gumbel", "mean": 50, "cov": 0.2}}),
        designed("k * Q - R", "k", {"R": lognormal(100, 0.1), "Q": lognormal(50, 0.2)}),
        designed({"g": lambda R, Q, k: Q - k * R}, "k", {"R": lognormal(100, 0.1), "Q": lognormal(50, 0.2)}),
    ],
)
def test_a_reversed_g_never_reaches_its_target(sections):
    result = calib.design(calib.Study(**sections), verify="off")
    assert "reversed-g" in [finding.code for finding in result.findings]
    assert result.rows[0].verdict == "unclear"


@pytest.mark.parametrize(
    "sections",
    [
        designed("X - z * Y"),
        designed("X - L^2 * Y / 8", "L"),
        designed("X - k * Y", "k", rules=["100 >= 60 * k"]),
        designed({"strength": "A * X - Y", "weight": "4 * X - A * Y"}, "A"),
        designed({"g": lambda X, Y, P: X - P * Y}, "P"),
    ],
)
def test_a_design_parameter_may_lower_g(sections):
    assert slips(sections, calib.design) == []


def test_the_design_parameter_hides_no_clash_of_units():
    sections = labelled("z * R - G - Q", "N", size=330e3, design={"parameter": "z"})
    assert [finding.code for finding in slips(sections, calib.design)] == ["mixed-units"]


def test_a_bound_from_sampling_hides_no_distance_from_failure():
    result = calib.analyze(calib.Study(**beam("10 * R - G - Q")), method="monte-carlo", samples=20_000, verify="off")
    assert "far-from-failure" in [finding.code for finding in result.findings]


def test_one_slip_in_several_limit_states_is_said_once():
    (finding,) = slips(beam({"a": "G + Q - R", "b": "G + Q - 2 * R"}))
    assert finding.place == "limit_states.a"
    assert "limit_states.b" in finding.text


def test_a_header_in_other_units_than_its_variable(tmp_path):
    table = write(tmp_path, "t.csv", "name,R_k [N]\nA,330000\n")
    sections = labelled("R - G - Q", "kN", size="R_k", situations={"member": {"file": str(table)}})
    assert [(finding.code, finding.place) for finding in slips(sections)] == [("mixed-units", "variables.R.nominal")]


def test_one_row_in_other_units_loses_its_verdict_alone(tmp_path):
    sizes = [330e3 if row == 501 else 400 for row in range(1000)]
    table = write(tmp_path, "t.csv", "name,R_k\n" + "".join(f"B{row},{size}\n" for row, size in enumerate(sizes)))
    sections = beam(variables={"R": R | {"nominal": "R_k"}}, situations={"member": {"file": str(table)}})
    result = calib.analyze(calib.Study(**sections), verify="off")
    assert (result.summary.meets, result.summary.unclear, result.rows[501].verdict) == (999, 1, "unclear")
    assert "B501" in result.warnings[0]
