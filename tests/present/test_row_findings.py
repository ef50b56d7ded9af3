"""A warning that rows share is printed once, and each row keeps its own numbers."""

import calib
from tests.support import normal


def test_warnings_that_differ_only_in_their_numbers_are_said_once():
    study = calib.Study(variables={"R": normal(100, 10)}, limit_states={"g": "R - k"}, situations={"k": [78, 82, 86]})
    result = calib.analyze(study, method="monte-carlo", samples=2000, verify="off")
    printed = " ".join(str(result).split())
    assert len({row.warnings[0] for row in result.rows}) == 3
    assert printed.count("Sampling stopped") == 1
    assert "These numbers are for [k " in printed
