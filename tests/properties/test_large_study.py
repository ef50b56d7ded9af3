"""A row has the same verdict alone as among 2,000."""

from dataclasses import replace

import numpy as np
import pandas
import pytest
from properties.random_studies import (
    EVIDENCE,
    correlation,
    curved_capacity,
    pulses,
    python_model,
    random_study,
    seeded,
    series,
    stream,
)
from properties.typed import study_of

import calib

SITUATIONS = 2000
MARGINS = (-0.1, 0.03, 0.12, 0.5)
"""The rows nearest these are analysed alone. Just above the target, the check decides the verdict."""
CHECK_TOLERANCE = 0.1
SLOW = (curved_capacity, python_model, correlation)
"""With these, every row gets a multistart search or a Nataf model of its own, which takes too long here."""


def is_borderline(row):
    """Whether other random numbers could change what the check says of a row that was analysed alone."""
    width = row.check.beta_high - row.check.beta_low
    estimates = [row.check.beta] if row.combined is None else [row.check.beta, row.combined.beta]
    return any(min(abs(beta - row.target.beta), abs(row.beta - beta - CHECK_TOLERANCE)) < width for beta in estimates)


@seeded(2)
def test_a_large_study_gives_a_row_its_own_verdict_or_leaves_it_unclear(seed):
    study = random_study(seed, having=[series if seed % 2 else pulses], without=[series, pulses, *SLOW, *EVIDENCE])
    generator = stream(seed, "members")
    sizes, covs = study.size * np.exp(generator.uniform(-0.4, 1, SITUATIONS)), generator.uniform(0.06, 0.15, SITUATIONS)
    rows = calib.analyze(study_of(study, situations=pandas.DataFrame({"z": sizes, "R.cov": covs}))).rows
    load_cases = len(rows) // SITUATIONS
    margins = np.array([row.margin for row in rows]).reshape(SITUATIONS, load_cases)
    for margin in MARGINS:
        situation = np.abs(margins.min(axis=1) - margin).argmin()
        load_case = margins[situation].argmin()
        member = replace(study, size=sizes[situation]).with_keys("R", cov=covs[situation])
        alone, among = calib.analyze(study_of(member)).rows[load_case], rows[situation * load_cases + load_case]
        assert among.beta == pytest.approx(alone.beta, abs=1e-4)
        is_left_open = among.verdict == "unclear" and among.findings and margin < max(MARGINS)
        assert among.verdict == alone.verdict or is_left_open or is_borderline(alone), (margin, alone.warnings)
