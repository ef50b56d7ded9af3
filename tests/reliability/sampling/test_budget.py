"""A budget costs nothing until it is spent."""

import pytest
from support import margin_study, normal, rows

from calib import progress


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset", "auto"])
def test_a_budget_beyond_any_memory_gives_the_result_of_an_ample_one(method):
    study = margin_study(variables={"R": normal(80, 10), "S": normal(50, 10)})
    with progress.listening(lambda *_: None):
        ample, endless = (rows(study, method=method, samples=budget, cov=0.1)[0] for budget in (10**8, 10**30))
    assert endless["beta"] == ample["beta"] == pytest.approx(30 / 200**0.5, abs=0.15)
