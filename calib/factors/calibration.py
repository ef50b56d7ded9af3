"""A calibration from start to end: today's factors, the optimum, and the best set on the grid."""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, broadcast, floats
from calib.errors import listed
from calib.factors.evaluation import CalibrationProblem, PortfolioEvaluation
from calib.factors.grid import grid_limits, on_grid
from calib.factors.load_combination import combined_estimates, obstacles
from calib.factors.objective import FLOOR_TOLERANCE, Objective
from calib.factors.optimum import Optimum, descend, doubt, optimise
from calib.factors.penalties import PENALTIES
from calib.factors.rounding import best_on_grid
from calib.factors.uniqueness import cancelling, choose_among_equivalents
from calib.reliability.estimate import Estimate
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.settings import Settings
from calib.row_warnings import has_warning

_DEEPER_VALLEY = 1e-6
"""A grid point that beats the optimum's penalty by this share lies in a deeper valley."""
_SAMPLED_ROWS = 40
_SAMPLES = 200_000
_SAMPLES_IF_EXPENSIVE = 200
_INTERVAL_WIDTH = 3.92
"""Of a 95 % interval, in standard errors."""
_LISTED_ROWS = 8


@dataclass(frozen=True, eq=False)
class Calibration:
    objective: Objective
    before: PortfolioEvaluation
    optimum: PortfolioEvaluation | None = None
    rounded: PortfolioEvaluation | None = None
    """The best set on the grid, if any factor has a step."""
    stopped: PortfolioEvaluation | None = None
    """The evaluation whose rows without a β stopped the calibration."""
    undetermined: BoolArray | None = None
    is_nearest: bool = True
    """False if the search for the equivalent factors nearest today's failed."""
    doubt: str | None = None
    """Why the optimum may be inexact, to follow "the search"."""

    @property
    def recommended(self) -> PortfolioEvaluation | None:
        return self.rounded or self.optimum

    @property
    def last(self) -> PortfolioEvaluation:
        """The one that the rows of the result are for."""
        return self.stopped or self.recommended or self.before


def evaluate_today(problem: CalibrationProblem) -> Calibration:
    """The portfolio with today's factors alone."""
    factors = problem.batch.model.factors
    return starting_from(problem.evaluate(floats([factors[name].value for name in problem.factor_names])))


def starting_from(before: PortfolioEvaluation) -> Calibration:
    """It is stopped at once if a row has no β, or none can fail."""
    objective = _objective(before)
    cannot_start = before.lacks_beta.any() or not objective.weights.any()
    return Calibration(objective, before, stopped=before if cannot_start else None)


def calibrate(problem: CalibrationProblem, *, thorough: bool = False) -> Calibration:
    """The first evaluation is screened as the settings say. Others follow its design points, unless ``thorough``."""
    today = evaluate_today(problem)
    return today if today.stopped is not None else calibrate_from(today, today.before, thorough=thorough)


def calibrate_from(today: Calibration, start: PortfolioEvaluation, *, thorough: bool) -> Calibration:
    """On the problem of ``start``, whose correction need not be the one that gave today's β."""
    objective, before, problem = today.objective, today.before, start.problem
    if not thorough:
        problem = replace(problem, settings=replace(problem.settings, verify="off"))
    search = optimise(replace(start, problem=problem), objective)
    if search.blocked is not None:
        return replace(today, stopped=search.blocked)
    _require_floor(search, objective, "within the factors' bounds", "widen the bounds")
    rounded, rounding_doubt = None, None
    if objective.stepped.any():
        best = _rounded(search.evaluation, objective)
        rounded = best.evaluation
        if rounded.lacks_beta.any():
            return replace(today, stopped=rounded)
        _require_floor(best, objective, "on the grid of the steps", "widen the bounds or shorten the steps")
        rounding_doubt = doubt(best)
        search = _deepest(search, rounded, objective)
    choice = choose_among_equivalents(search, objective)
    return Calibration(
        objective,
        before,
        choice.evaluation,
        rounded,
        undetermined=choice.undetermined,
        is_nearest=choice.is_nearest,
        doubt=doubt(search) or rounding_doubt,
    )


def sampled_shift(
    evaluation: PortfolioEvaluation, objective: Objective, settings: Settings
) -> tuple[float, float, int]:
    """How far sampling moves the mean β, the standard error of that, and the rows sampled.

    Many rows are represented by a draw in proportion to their weights.
    """
    weights = objective.weights.ravel()
    rows = np.flatnonzero(weights)
    samples_every_row = rows.size <= _SAMPLED_ROWS
    if samples_every_row:
        shares = weights[rows]
    else:
        draw = np.random.default_rng(settings.seed).choice(weights.size, _SAMPLED_ROWS, p=weights)
        rows, counts = np.unique(draw, return_counts=True)
        shares = counts / _SAMPLED_ROWS
    estimate = _of_processes(evaluation, rows, settings)
    for place in np.flatnonzero(np.isnan(estimate.beta)).tolist():
        estimate.put(np.array([place]), _of_governing_case(evaluation, int(rows[place]), settings))
    shifts, errors = estimate.beta - evaluation.beta.ravel()[rows], (estimate.high - estimate.low) / _INTERVAL_WIDTH
    shift = float(shares @ shifts)
    variance = shares**2 @ errors**2 if samples_every_row else shares @ (shifts - shift) ** 2 / (_SAMPLED_ROWS - 1)
    return shift, float(np.sqrt(variance)), int(rows.size)


def _of_processes(evaluation: PortfolioEvaluation, rows: IntArray, settings: Settings) -> Estimate:
    """For rows as places in the flattened β. NaN for one without load processes that can be sampled."""
    batch, estimate = evaluation.batch, Estimate.empty(rows.size)
    states, situations = np.divmod(rows, batch.size)
    for state, group in enumerate(evaluation.problem.case_slices):
        cases = evaluation.problem.cases[group]
        if len(cases) > 1:
            lacking = has_warning(obstacles(cases, batch, refuse=False), batch.size)
            places = np.flatnonzero((states == state) & ~lacking[situations])
            searches = [answer.search for answer in evaluation.answers[group]]
            of_state = replace(settings, seed=settings.seed + state * batch.size + 1, samples=_SAMPLES)
            found = combined_estimates(cases, batch, searches, situations[places], of_state)
            estimate.put(places, found.take(situations[places]))
    return estimate


def _of_governing_case(evaluation: PortfolioEvaluation, row: int, settings: Settings) -> Estimate:
    """By importance sampling."""
    state, situation = divmod(row, evaluation.batch.size)
    group, alone = evaluation.problem.case_slices[state], np.array([situation])
    governing = group.start + int(evaluation.beta_by_case[group, situation].argmin())
    problem = evaluation.problem.cases[governing].problem(evaluation.batch.take(alone))
    samples = _SAMPLES_IF_EXPENSIVE if problem.g.is_expensive else _SAMPLES
    # Each row has its own random numbers, so that their errors average out.
    row_settings = replace(settings, seed=settings.seed + row + 1, samples=samples)
    return importance_sampling(problem, evaluation.answers[governing].search.centres(alone), row_settings)


def _rounded(optimum: PortfolioEvaluation, objective: Objective) -> Optimum:
    """A factor that cancels stays as near today's value as its step allows: the prediction cannot rank its values."""
    nearest = on_grid(objective.today, objective)
    held = cancelling(optimum, objective, nearest)
    lower, upper = (np.where(held, nearest, bound) for bound in objective.bounds)
    if held.any():
        optimum = optimum.problem.evaluate(np.where(held, nearest, optimum.factors), optimum)
    return best_on_grid(optimum, replace(objective, lower=lower, upper=upper))


def _deepest(optimum: Optimum, rounded: PortfolioEvaluation, objective: Objective) -> Optimum:
    """The optimum; or, if the grid has found a deeper valley, the bottom of that."""
    if not objective.value(rounded.beta) < objective.value(optimum.evaluation.beta) * (1 - _DEEPER_VALLEY):
        return optimum
    bottom = descend(rounded, objective, rounded.factors)
    if objective.rank(rounded.beta) <= objective.rank(bottom.evaluation.beta):
        bottom = replace(bottom, evaluation=rounded)
    return replace(bottom, other_minima=optimum.other_minima)


def _objective(before: PortfolioEvaluation) -> Objective:
    names, model = before.problem.factor_names, before.batch.model
    section = model.sections.calibration
    can_fail = ~np.isinf(before.beta)
    weights = model.portfolio.weights * can_fail
    factors = [model.factors[name] for name in names]
    lower, upper = floats([factor.bounds for factor in factors]).reshape(-1, 2).T
    objective = Objective(
        penalty=PENALTIES[section.penalty],
        target=_present_mean(before.beta, weights) if section.target == "present" else _stated_target(before.problem),
        weights=weights / (weights.sum() or 1),
        can_fail=can_fail,
        floor=section.beta_min,
        today=before.factors,
        lower=lower,
        upper=upper,
        steps=floats([factor.step or np.nan for factor in factors]),
    )
    for name, first, last in zip(names, *grid_limits(objective), strict=True):
        if first > last:
            raise model.error(
                f"factors.{name}.step", "no multiple of the step lies between `min` and `max`. Shorten it."
            )
    return objective


@np.errstate(all="ignore")
def _present_mean(beta: FloatArray, weights: FloatArray) -> FloatArray:
    """The weighted mean β of each limit state, as (limit state, situation)."""
    means = (weights * np.where(np.isinf(beta), 0, beta)).sum(axis=1) / weights.sum(axis=1)
    return np.broadcast_to(np.nan_to_num(means)[:, None], beta.shape)


def _stated_target(problem: CalibrationProblem) -> FloatArray:
    """As (limit state, situation)."""
    return floats([broadcast(state.target.beta, problem.batch.size) for state in problem.limit_states])


def _require_floor(search: Optimum, objective: Objective, where: str, way_out: str) -> None:
    evaluation = search.evaluation
    beta, problem, model = evaluation.beta, evaluation.problem, evaluation.batch.model
    if objective.floor is None or not objective.shortfall(beta) > FLOOR_TOLERANCE:
        return
    count = np.count_nonzero(beta < objective.floor - FLOOR_TOLERANCE)
    lowest = np.argsort(beta, axis=None)[: min(count, _LISTED_ROWS)]
    rows = [
        f"{model.portfolio.describe(situation) or 'the one situation'} "
        f"({problem.limit_states[state].name}, β = {beta[state, situation]:.3f})"
        for state, situation in zip(*np.unravel_index(lowest, beta.shape), strict=True)
    ]
    if count > _LISTED_ROWS:
        rows.append(f"and {count - _LISTED_ROWS:,} more")
    values = zip(problem.factor_names, evaluation.factors, strict=True)
    factors = listed(f"{name} = {value:.4g}" for name, value in values)
    claim = f"no factors {where} give β ≥ {objective.floor:g} everywhere"
    if reason := doubt(search):
        claim = f"the search {reason}, and found no factors {where} that give β ≥ {objective.floor:g} everywhere"
    raise model.error(
        "calibration.beta_min",
        f"{claim}. At best, with {factors}, these stay under it: "
        f"{'; '.join(rows)}. Lower `beta_min`, {way_out}, or give these situations a factor of their own.",
    )
