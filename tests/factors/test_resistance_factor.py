"""φ belongs to the failure surface. The references are the capacity and the demand, written out in Python."""

import numpy as np
import pytest

import calib
from calib.present.point_charts import point_charts

VARIABLES = {
    "R": calib.Lognormal(nominal=1, bias=1.1, cov=0.12),
    "T": calib.Lognormal(nominal=1, bias=1.05, cov=0.08),
    "f": calib.Lognormal(nominal=30, bias=1.2, cov=0.15),
    "d": calib.Normal(mean=5, cov=0.03),
    "E": calib.Lognormal(mean=1, cov=0.1),
    "D": calib.Normal(nominal=10, bias=1.05, cov=0.1),
    "U": calib.Normal(mean=4, cov=0.1),
    "L": calib.Gumbel(nominal=15, bias=0.9, cov=0.25),
    "N": calib.Normal(mean=-8, cov=0.1),
}
FACTORS = {"D": 1.2, "U": 0.9, "L": 1.6}
SPELLINGS = (
    "({C}) - ({S})",
    "1 - ({S}) / ({C})",
    "({C}) / ({S}) - 1",
    "log({C}) - log({S})",
    "-3 * (demand - capacity) / 7",
)
SURFACES = [
    ("z * R", "D + L"),
    ("z * T * R", "E * (D + L)"),
    ("z * T * R", "D + E * L"),
    ("z * R * (5 - 0.59 * z * R / f)", "D + L"),
    ("z * R * (d - 0.59 * z * R / f)", "D + E * L + 5"),
    ("T * z * R * (d - 0.59 * z * R / f)", "E * (D + L)"),
    ("z * sqrt(f)", "L + 9"),
    ("z^2 * R", "D + L + 9"),
    ("z * R * d^2", "E * L^2"),
    ("z * R", "L^2"),
    ("z * R + f / 3", "D + L"),
    ("z * R + 5", "D + L"),
    ("z * R", "L - U"),
    ("z * R", "L - N"),
    ("40 * T * R", "D + z * L"),
    ("z * min(R, 0.97 * T)", "D + L"),
    ("z", "D + L"),
]


def designed(limit_states, variables=VARIABLES, factors=FACTORS, **sections):
    design = {"parameter": "z", "load_factors": factors}
    study = calib.Study(variables=variables, limit_states=limit_states, design=design, target={"beta": 3}, **sections)
    return calib.design(study, verify="off")


def value(formula, values):
    return eval(formula.replace("^", "**"), {"sqrt": np.sqrt, "min": min}, dict(values))


@pytest.mark.parametrize(("capacity", "demand"), SURFACES)
def test_every_spelling_gives_the_design_capacity_over_the_nominal_one(capacity, demand):
    turn = SURFACES.index((capacity, demand)) % (len(SPELLINGS) - 1)
    spellings = SPELLINGS if (capacity, demand) == SURFACES[0] else (SPELLINGS[0], SPELLINGS[1 + turn])
    limit_states = {f"g{n}": each.format(C=capacity, S=demand) for n, each in enumerate(spellings)}
    rows = designed(limit_states, formulas={"capacity": capacity, "demand": demand}).rows
    for row in rows:
        nominal = {name: each.nominal for name, each in row.variables.items()} | {"z": row.design_parameter}
        exact = nominal | {name: each.design_value for name, each in row.variables.items()}
        factored = nominal | {name: factor * nominal[name] for name, factor in FACTORS.items()}
        assert row.phi == pytest.approx(value(capacity, exact) / value(capacity, nominal), rel=1e-5)
        assert row.phi_for_load_factors == pytest.approx(value(demand, factored) / value(capacity, nominal), rel=1e-6)
        assert row.equation == rows[0].equation
        for formula, hand in row.hand.items():
            assert hand.design_parameter == pytest.approx(rows[0].hand[formula].design_parameter, rel=1e-4)


def test_a_python_function_and_a_system_have_a_phi():
    def section(z, R, f, D, L):
        return 1 - float(D + L) / (z * R * (5 - 0.59 * z * R / f))

    limit_states = {
        "formula": "z * R * (5 - 0.59 * z * R / f) - D - L",
        "python": {"python": section},
        "shear": "z * T * 9 - D - L",
        "system": {"series": ["formula", "shear"]},
    }
    formula, python, _, system = designed(limit_states).rows
    assert (python.phi, python.phi_for_load_factors) == pytest.approx((formula.phi, formula.phi_for_load_factors), 1e-4)
    z = system.design_parameter
    assert system.phi_for_load_factors == pytest.approx(36 / (z * (5 - 0.59 * z / 30)))


def test_designing_with_phi_gives_the_size_and_beta_back_for_an_interaction_formula():
    g = "1 - D / (z * R) - (L / (z * T))^2"
    (row,) = designed({"g": g}).rows
    assert row.phi_substitution == "phi * z"
    phi = row.phi_for_load_factors
    rule = f"1.2 * D / ({phi} * z * R) + (1.6 * L / ({phi} * z * T))^2 <= 1"
    study = calib.Study(variables=VARIABLES, limit_states={"g": g}, design={"parameter": "z", "rules": [rule]})
    again = calib.analyze(study, verify="off").rows[0]
    assert (again.design_parameter, again.beta) == pytest.approx((row.design_parameter, 3), rel=1e-4)


@pytest.mark.parametrize(
    ("capacity", "demand"),
    [
        ("z * R * (9 - U - 0.59 * z * R / f)", "D + L"),
        ("T * z * R * (9 - U - 0.59 * z * R / f)", "E * (D + L)"),
        ("z * R + 0.5 * T * D", "L"),
    ],
)
def test_a_capacity_may_hold_a_variable_that_counts_as_a_load(capacity, demand):
    """A concrete cover does harm, and a weight that gives friction has a load factor."""
    (row,) = designed({"g": f"1 - ({demand}) / ({capacity})"}, factors={"D": 0.9, "L": 1.6}).rows
    values = {name: each.nominal for name, each in row.variables.items()} | {"z": row.design_parameter, "D": 9, "L": 24}
    assert row.phi_for_load_factors == pytest.approx(value(demand, values) / value(capacity, values))


def test_each_situation_has_its_own_roles():
    result = designed({"g": "z * R + k * d - L"}, factors={"L": 1.6}, situations={"k": [1, -1]})
    helps, harms = result.rows
    assert helps.phi_for_load_factors == pytest.approx(24 / (helps.design_parameter + 5))
    assert harms.phi_for_load_factors == pytest.approx(29 / harms.design_parameter)


@pytest.mark.parametrize(
    ("g", "factors", "code"),
    [
        ("z * R + 5 * U - L", {"U": 1, "L": 1}, "no-phi"),
        ("exp(z * R / 10) + T^3 - sqrt(L) - E^2 * T", {"L": 1.6}, "no-phi"),
        ("z * R + U - L", {"U": 1.35, "L": 1.6}, "favourable-load-factor"),
    ],
)
def test_load_factors_that_give_no_sound_phi_are_named(g, factors, code):
    (row,) = designed({"g": g}, factors=factors).rows
    assert [finding.code for finding in row.findings] == [code]
    assert (row.phi_for_load_factors is None) == (code == "no-phi")


def test_the_densities_do_not_depend_on_the_spelling():
    curves = []
    for spelling in SPELLINGS[:4]:
        study = calib.Study(variables=VARIABLES, limit_states={"g": spelling.format(C="40 * R", S="D + L")})
        result = calib.analyze(study, verify="off")
        _, densities = point_charts(result._result, 0, result.rows[0], every=False)
        curves.append(np.array([np.transpose([series.x, series.y]) for series in densities.series[:2]]))
    strength = curves[0][0]
    assert np.trapezoid(strength[:, 0] * strength[:, 1], strength[:, 0]) == pytest.approx(44, rel=0.01)
    assert all(np.allclose(each, curves[0]) for each in curves)
