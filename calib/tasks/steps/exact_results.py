"""A calibration on sampled probabilities, held against the rows that its factors give."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from calib.arrays import FloatArray, floats
from calib.errors import count_of
from calib.factors.calibration import Calibration
from calib.factors.correction import SampledBetas, through
from calib.factors.evaluation import PortfolioEvaluation
from calib.factors.exact_calibration import ExactCalibration
from calib.factors.sampled_portfolio import standard_error
from calib.findings import Code, Finding
from calib.reliability.estimate import Estimate
from calib.results.calibration import SampledCorrection
from calib.results.solved_case import SolvedCase
from calib.results.summary import beta_statistics

_STANDARD_ERRORS = 4.5
"""Noise alone leaves fewer than one row in 100,000 further from its expected value."""
_BETA_TOLERANCE = 0.02


def sample_of_rows(evaluation: PortfolioEvaluation, solved: Sequence[SolvedCase]) -> SampledBetas:
    """The β that the rows report, where they were solved with the factors of the evaluation."""
    betas, errors = [], []
    for state in evaluation.problem.limit_states:
        answers = [each.reported for each in solved if each.name == state.name]
        betas.append(np.min([answer.extended_beta for answer in answers], axis=0))
        estimates = [answer.estimate or Estimate.empty(evaluation.batch.size) for answer in answers]
        errors.append(np.max([standard_error(estimate) for estimate in estimates], axis=0))
    return SampledBetas(evaluation.uncorrected_beta, floats(betas), floats(errors))


def as_reported(calibration: Calibration, rows: SampledBetas) -> Calibration:
    """With the β of the rows for the recommended factors."""
    if calibration.recommended is None:
        return calibration
    reported = calibration.recommended.with_correction(through(rows))
    if calibration.rounded is None:
        return replace(calibration, optimum=reported)
    return replace(calibration, rounded=reported)


def sampled_correction(exact: ExactCalibration, rows: SampledBetas) -> SampledCorrection | None:
    if exact.calibration.recommended is None:
        return None
    weights = exact.calibration.before.batch.model.portfolio.weights
    shift = np.where(exact.calibration.objective.can_fail, rows.shift, np.inf)
    return SampledCorrection(rounds=exact.rounds, shift=beta_statistics(shift, weights).mean)


def exact_findings(exact: ExactCalibration, rows: SampledBetas) -> Iterator[Finding]:
    recommended = exact.calibration.recommended
    if recommended is None:
        return
    if not exact.is_settled:
        text = (
            f"The factors still moved after {exact.rounds} rounds of sampling, so they may be inexact. "
            "Start from them, by giving each as the `value` of its factor."
        )
        yield Finding(Code.INEXACT_OPTIMUM, "factors", text)
    elif (misses := _clear_misses(recommended.beta, exact.samples[-1], rows)).size:
        text = (
            f"In {count_of(misses.size, 'row')}, the sampled β is up to {misses.max():.2f} from the one that the "
            "search used, so the factors may be inexact. Run again with --method auto --verify all."
        )
        yield Finding(Code.INEXACT_OPTIMUM, "factors", text)


@np.errstate(invalid="ignore")
def _clear_misses(expected: FloatArray, last: SampledBetas, rows: SampledBetas) -> FloatArray:
    miss = np.abs(rows.beta - expected)
    noise = np.hypot(last.standard_error, rows.standard_error)
    return floats(miss[miss > _BETA_TOLERANCE + _STANDARD_ERRORS * noise])
