"""Which rows of a large study with evidence are run a second time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import margin_study

import calib
from calib.existing.structure import ExistingStructure

ROWS, SEED = 52, 1
LOADS = np.linspace(0, 20, ROWS)
BETAS = (50 - LOADS) / 200**0.5


def assessed(monkeypatch, missed):
    """Runs give the exact β, except that in the ``missed`` situations the first sees a tenth of the failures."""
    whole, once = ExistingStructure.posterior_reliability, []

    def in_part(structure, situation, settings, **options):
        if not once:
            once.append(whole(structure, situation, settings, **options))
        pf = stats.norm.sf(BETAS[situation])
        if settings.seed == SEED and situation in missed:
            pf /= 10
        return replace(once[0], failing=pf * once[0].surviving)

    monkeypatch.setattr(ExistingStructure, "posterior_reliability", in_part)
    study = margin_study(
        limit_states={"g": "R - S - k"},
        situations={"k": LOADS},
        evidence=[{"kind": "holds", "condition": "R > 0"}],
        target={"beta": 3.0},
    )
    return calib.assess(study, seed=SEED, cov=0.2, method="importance").rows


def test_rows_that_agree_speak_for_the_others(monkeypatch):
    rows = assessed(monkeypatch, missed=())
    assert 12 < sum(row.check is not None for row in rows) <= 24


@pytest.mark.parametrize("missed", [range(ROWS), range(30, 40)], ids=["all", "none of the worst"])
def test_one_disagreement_has_every_row_checked(monkeypatch, missed):
    rows = assessed(monkeypatch, missed)
    assert all(row.check is not None for row in rows)
    below = [row for row, beta in zip(rows, BETAS, strict=True) if beta < 2.99]
    assert any(row.beta > 3 for row in below)
    assert all(row.verdict != "meets" for row in below)
