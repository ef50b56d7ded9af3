"""The same failure surface gives the same φ, size and verdict, however it is typed."""

from dataclasses import replace

import pytest
from properties.random_studies import EVIDENCE, random_study, seeded, stream
from properties.typed import (
    RULE_SPELLINGS,
    SPELLINGS,
    limit_states,
    needed_check,
    rules,
    study_of,
)

import calib


def design_figures(typed, verify):
    figures = {}
    for row in calib.design(typed, verify=verify).rows:
        figures |= {(row.leading, key): row[key] for key in ("design_parameter", "phi", "phi_for_load_factors")}
        figures |= {(row.leading, name): variable.factor for name, variable in row.variables.items()}
        figures |= {(row.leading, name): hand.design_parameter for name, hand in (row.hand or {}).items()}
    return {key: figure for key, figure in figures.items() if figure is not None}


def assert_same_answers(study, second):
    first, verify = study_of(study), needed_check(study)
    assert design_figures(second, verify) == pytest.approx(design_figures(first, verify), rel=1e-3)
    expected, rows = ({row.leading: row for row in calib.analyze(typed).rows} for typed in (first, second))
    for leading, row in rows.items():
        assert row.beta == pytest.approx(expected[leading].beta, abs=1e-4)
        assert row.verdict == expected[leading].verdict


@seeded(6)
def test_another_spelling_of_g(seed):
    study = random_study(seed, without=EVIDENCE)
    respelled = limit_states(study, SPELLINGS[seed % len(SPELLINGS)])
    assert_same_answers(study, study_of(study, limit_states=respelled))


@seeded(1)
def test_another_order_of_the_variables_and_modes(seed):
    study = random_study(seed, without=EVIDENCE)
    variables = {str(name): study.variables[name] for name in stream(seed, "order").permutation(list(study.variables))}
    correlations = {pair[::-1]: rho for pair, rho in study.correlations.items()}
    reordered = replace(study, variables=variables, modes=study.modes[::-1], correlations=correlations)
    assert_same_answers(study, study_of(reordered))


@seeded(1)
def test_other_units(seed):
    study = converted = random_study(seed, without=EVIDENCE)
    scale = 1e6 if seed % 2 else 1e-6
    for name in study.variables.keys() - {"E"}:
        variable = study.variables[name]
        converted = converted.with_keys(
            name, mean=variable.mean * scale, lowest=variable.lowest and variable.lowest * scale
        )
    assert_same_answers(study, study_of(converted))


@seeded(2)
def test_another_spelling_of_the_rules(seed):
    study = random_study(seed, without=EVIDENCE)

    def figures(rules):
        design = {"parameter": "z", "rules": rules, "load_factors": study.load_factors}
        sized = calib.analyze(study_of(study, design=design, constants=None), verify="off").rows[0]
        as_built = calib.analyze(study_of(study, design=design), verify="off").rows[0]
        return sized.design_parameter, sized.beta, as_built.unity_check

    factors = study.load_factors | {"R": 0.85}
    expected = figures(rules(study, factors))
    for spelling in RULE_SPELLINGS:
        assert figures(rules(study, factors, spelling)) == pytest.approx(expected, rel=1e-5), spelling
