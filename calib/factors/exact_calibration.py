"""A calibration on sampled probabilities, in rounds.

The portfolio is sampled with today's sizes and with other sizes towards the target, which gives each row a correction
to FORM's β. Each round finds the factors on the corrected β, and samples the portfolio again with them. It ends
when a round stays near the sizes that were sampled last. The seeds are fixed, so the same run gives the same factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.calibration import Calibration, calibrate_from, evaluate_today, starting_from
from calib.factors.correction import SampledBetas, fitted, through
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.objective import Objective
from calib.factors.predicted_optimum import minimise_prediction
from calib.factors.sampled_portfolio import SEED_GROUPS, sampled_betas
from calib.progress import track
from calib.reliability.settings import Settings

_MAX_ROUNDS = 5
_SETTLED_BETA = 0.1
"""The correction holds this far from the last sample. Its slope errs by a few per cent, so β by less than 0.005."""
_PROBE_DISTANCES = (0.5, 1.5)
"""The least and the most by which the second sample lies from today's, in β."""
_LARGEST_PROBE_RATIO = 2.0
"""Of a positive size, for a row whose β hardly depends on it."""
_SEEDS_PER_SAMPLE = 2**40
"""Each sample of the portfolio has its own random numbers, apart from those of the results and of the check."""
_REDRAWS = 24
"""The standard error of a factor is then known to 15 % or better."""


@dataclass(frozen=True, eq=False)
class ExactCalibration:
    calibration: Calibration
    samples: Sequence[SampledBetas]
    """Today's comes first."""
    rounds: int = 0
    is_settled: bool = True


def by_form(problem: CalibrationProblem) -> CalibrationProblem:
    return replace(problem, settings=replace(problem.settings, method="form"))


def calibrate_exactly(problem: CalibrationProblem) -> ExactCalibration:
    """For a problem whose method samples."""
    before = evaluate_today(by_form(problem)).before
    settings = _for_corrections(problem)

    def sample(evaluation: PortfolioEvaluation, number: int) -> SampledBetas:
        return sampled_betas(evaluation, replace(settings, seed=settings.seed + (number + 1) * _SEEDS_PER_SAMPLE))

    of_today = sample(before, 0)
    today = starting_from(before.with_correction(through(of_today)))
    if today.stopped is not None:
        return ExactCalibration(today, [of_today])
    samples = [of_today, sample(_probe(today), 1)]
    correction, last = fitted(samples[::-1]), of_today
    for rounds in track("Sampled corrections", range(1, _MAX_ROUNDS + 1)):
        start = before.with_correction(correction)
        calibration = calibrate_from(today, start, thorough=problem.settings.verify == "all")
        recommended = calibration.recommended
        if recommended is None or _is_near(recommended, last, today.objective):
            return ExactCalibration(calibration, samples, rounds)
        if rounds < _MAX_ROUNDS:
            last = sample(recommended, len(samples))
            samples.append(last)
            correction = fitted(samples)
            if np.isnan(last.shift).any():
                stopped = replace(today, stopped=recommended.with_correction(correction))
                return ExactCalibration(stopped, samples, rounds)
    return ExactCalibration(calibration, samples, _MAX_ROUNDS, is_settled=False)


def standard_errors(exact: ExactCalibration, seed: int) -> FloatArray:
    """Of each factor's optimum: its scatter when the samples are moved at random within their own errors."""
    optimum, objective = exact.calibration.optimum, exact.calibration.objective
    if optimum is None:
        return np.full(objective.today.size, np.nan)
    generator = np.random.default_rng(seed)
    today, probe, *later = exact.samples
    keeps_present_mean = optimum.batch.model.sections.calibration.target == "present"

    def redrawn(sample: SampledBetas) -> SampledBetas:
        # Signs have the variance of normal noise, and few of them tell it better.
        signs = generator.choice([-1, 1], (len(sample.beta), SEED_GROUPS))
        noise = signs[:, optimum.batch.situations % SEED_GROUPS]
        return replace(sample, beta=sample.beta + noise * np.where(np.isnan(sample.beta), 0, sample.standard_error))

    optima = []
    for _ in track("Sampling error", range(_REDRAWS)):
        other_today = redrawn(today)
        moved = optimum.with_correction(fitted([redrawn(probe), other_today, *map(redrawn, later)]))
        moved_objective = objective
        if keeps_present_mean:
            moved_objective = starting_from(exact.calibration.before.with_correction(through(other_today))).objective
        optima.append(minimise_prediction(moved, moved_objective, optimum.factors, objective.bounds).factors)
    return floats(np.sqrt(np.mean((floats(optima) - optimum.factors) ** 2, axis=0)))


def _for_corrections(problem: CalibrationProblem) -> Settings:
    """Few situations are sampled more closely, so that their mean error is as small as that of many."""
    settings = problem.settings
    if any(case.g.is_expensive for case in problem.cases):
        return settings
    weights = problem.batch.model.portfolio.weights
    effective_count = weights.sum() ** 2 / (weights @ weights)
    return replace(settings, cov=settings.cov * float(np.sqrt(min(effective_count / SEED_GROUPS, 1))))


@np.errstate(all="ignore")
def _probe(today: Calibration) -> PortfolioEvaluation:
    """The portfolio with other sizes, which move the lowest β of each situation towards its target."""
    before, size = today.before, today.before.batch.size
    situations = np.arange(size)
    miss = (today.objective.target - before.beta)[before.beta.argmin(axis=0), situations]
    distance = np.copysign(np.clip(np.abs(miss), *_PROBE_DISTANCES), miss)
    slope = before.parameter_slope[before.beta_by_case.argmin(axis=0), situations]
    step = np.nan_to_num(distance / slope, posinf=0, neginf=0)
    z, (least, most) = broadcast(before.design.value, size), before.batch.model.design.bounds
    ratio = np.clip(np.exp(step / z), 1 / _LARGEST_PROBE_RATIO, _LARGEST_PROBE_RATIO)
    other = z * ratio if least > 0 else z + step
    design = replace(before.design, value=np.clip(other, least, most))
    return before.problem.evaluate_design(before.factors, design, before)


def _is_near(evaluation: PortfolioEvaluation, sample: SampledBetas, objective: Objective) -> bool:
    can_fail = objective.can_fail
    return bool((np.abs(evaluation.uncorrected_beta[can_fail] - sample.form[can_fail]) <= _SETTLED_BETA).all())
