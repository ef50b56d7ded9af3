"""The independent check.

Every row gets the cheap tests: is the point a minimum of the distance, does any probe at the same
distance lie beyond the surface, and what do the curvatures make of P_f? Some or all rows also get the
wide search, which may correct the design point, and a sampled estimate, which never changes β.
"""

from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray, IntArray, blocks, norm
from calib.findings import Code
from calib.parallel import mapped
from calib.reliability.answer import Answer, Check
from calib.reliability.design_point.multistart import branch_points
from calib.reliability.design_point.search import DesignPointSearch, search_globally
from calib.reliability.design_point.start_points import pair_corners
from calib.reliability.estimate import Estimate
from calib.reliability.methods import ON_MOMENTS, undefined_warnings
from calib.reliability.problem import Problem, beyond
from calib.reliability.sampling.auto import best_estimate
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.sampling.subset import subset_simulation
from calib.reliability.settings import METHODS, SAMPLED, Settings
from calib.reliability.sorm import SecondOrder, second_order
from calib.reliability.status import NOT_CONVERGED, OK, has_infinite_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where

SMALL_STUDY = 50
"""Up to this many rows, every one is checked in depth."""

TOLERANCE = 0.1
"""How far β may lie outside the interval of the check."""

_WORST, _SPREAD, _SUSPICIOUS = 8, 16, 48
_SAMPLES, _FRUGAL_SAMPLES, _COV, _VAGUE = 2_000_000, 600, 0.05, 0.35


@dataclass(frozen=True, eq=False)
class Screening:
    second: SecondOrder
    deep: IntArray
    """The columns that had the wide search, and are to be sampled."""
    corrected: int
    guarded: BoolArray | None = None
    """Those of them that also get a second opinion by subset simulation; None for all."""


def screen(problem: Problem, found: DesignPointSearch, settings: Settings, rows: int) -> Screening:
    """Test the design points, and correct those that are not the nearest. ``rows`` counts the whole study."""
    open_ = np.flatnonzero(~found.proved)
    if settings.verify == "all" or rows <= SMALL_STUDY:
        corrected = search_globally(problem, found, open_, thorough=settings.verify == "all").sum()
        return Screening(second_order(problem, found.points), open_, int(corrected))
    second = second_order(problem, found.points)
    wrong = np.flatnonzero((second.least < -1e-3) | _nearer_probe(problem, found))
    corrected = search_globally(problem, found, wrong).sum()
    deep = _chosen(found, second, open_, problem.size / rows)
    if missed := search_globally(problem, found, deep).sum():
        # The cheap tests are blind to something in this limit state, so no row can rest on them.
        corrected += missed + search_globally(problem, found, open_).sum()
    if corrected:
        second = second_order(problem, found.points)
    # The rows of a large study are much alike, so one in four will do, beside those whose curvature is suspicious.
    smooth = np.abs(second.hohenbichler - found.points.beta)[deep] <= TOLERANCE
    return Screening(second, deep, int(corrected), ~smooth | (np.argsort(np.argsort(found.points.beta[deep])) % 4 == 0))


def check(problem: Problem, answer: Answer, screening: Screening, settings: Settings) -> None:
    """Add the check to an answer, with a warning wherever the two disagree."""
    found, second = answer.search, screening.second
    estimate = Estimate.empty(problem.size)
    if answer.system is None and settings.method != "sorm":
        estimate.beta[:] = estimate.low[:] = estimate.high[:] = second.hohenbichler
        estimate.method[np.isfinite(second.hohenbichler)] = METHODS.index("sorm")
    if answer.estimate is not None:  # A sampled answer is not to be judged by a rougher one.
        estimate = Estimate.empty(problem.size)
    deep = screening.deep
    if deep.size and problem.dimension:
        sampled = _sampled(problem, answer, screening, settings)
        # A few hits can show that the far side is more likely than was thought, but never that it is less.
        vague = (sampled.cov > _VAGUE) & (np.abs(sampled.beta) > np.abs(answer.beta[deep]))
        known = np.flatnonzero(np.isfinite(sampled.beta) & ~sampled.is_bound & ~vague)
        estimate.put(deep[known], sampled.take(known))
        estimate.undefined[deep] = np.fmax(sampled.undefined, _undefined_alone(problem, found, deep, settings))
    own = answer.estimate
    low, high = (answer.beta, answer.beta) if own is None else (own.low, own.high)
    with np.errstate(invalid="ignore"):
        disagrees = (answer.status == OK) & (np.fmax(estimate.low - high, low - estimate.high) > TOLERANCE)
    endless = has_infinite_beta(answer.status)
    refuted = endless & np.isfinite(estimate.beta)
    answer.status[refuted] = NOT_CONVERGED
    answer.warnings = restricted_to(answer.warnings, ~refuted)
    answer.warnings += warn_where(
        refuted,
        Code.CHECK_DISAGREES,
        "The search found no limit surface, but samples did: β ≈ {:.2f}. Use --method subset.",
        estimate.beta,
    )
    answer.warnings += _disagreements(answer, estimate, disagrees, screening, settings.method)
    if own is None:
        answer.warnings += undefined_warnings(estimate)
        unchecked = (answer.status == OK) & np.isnan(estimate.beta) & np.isin(np.arange(problem.size), deep)
        answer.warnings += warn_where(
            unchecked & (np.abs(answer.beta) < 30), Code.UNCHECKED, "The check gave no estimate within its budget."
        )
        rough = (answer.status == OK) & np.isnan(estimate.beta) & ~unchecked & np.isnan(second.hohenbichler)
        if answer.system is None:
            message = (
                "The surface has a kink or a strong curvature here, and this row was not sampled. Use --verify all."
            )
            answer.warnings += warn_where(rough & found.points.converged, Code.UNCHECKED, message)
    answer.check = Check(estimate, disagrees, int(deep.size), screening.corrected)


def _for_check(problem: Problem, settings: Settings) -> Settings:
    budget = _FRUGAL_SAMPLES if problem.g.is_expensive else _SAMPLES
    return replace(settings, seed=settings.seed + 2**32, samples=budget, cov=_COV)


def _undefined_alone(problem: Problem, found: DesignPointSearch, columns: IntArray, settings: Settings) -> FloatArray:
    """The probability that g is undefined, for the columns that have no design point to sample around."""
    centres = found.centres(columns)
    centres[..., 0] = np.where(found.points.converged[columns], np.nan, centres[..., -1])
    share = np.full(columns.size, np.nan)
    if (index := np.flatnonzero(norm(centres[..., 0]) < 10)).size:
        own = _for_check(problem, settings)
        share[index] = importance_sampling(
            problem.take(columns[index]), centres[:, index], own, patient=False
        ).undefined
    return share


def _sampled(problem: Problem, answer: Answer, screening: Screening, settings: Settings) -> Estimate:
    """An estimate from other random numbers and, if the answer is sampled itself, by another sampler."""
    own, columns = _for_check(problem, settings), screening.deep
    if settings.method not in SAMPLED or answer.estimate is None:
        return best_estimate(problem, answer.search, columns, own, sample=True, guarded=screening.guarded)
    estimate = Estimate.empty(columns.size)
    by_importance = answer.estimate.method[columns] == METHODS.index("importance")
    index = np.flatnonzero(~by_importance)
    centres = answer.search.centres(columns[index])
    estimate.put(index, importance_sampling(problem.take(columns[index]), centres, own, patient=False))
    if not problem.g.is_expensive:
        index = np.flatnonzero(by_importance & (np.abs(answer.beta[columns]) < 10))
        estimate.put(index, subset_simulation(problem.take(columns[index]), replace(own, cov=2 * _COV)))
    return estimate


def _nearer_probe(problem: Problem, found: DesignPointSearch) -> BoolArray:
    nearer = np.zeros(problem.size, dtype=bool)
    todo, u = np.flatnonzero(found.points.converged & ~found.searched_globally), found.points.u
    parts = [todo[block] for block in blocks(todo.size, problem.block_size(2 * problem.dimension + 1))]
    for columns, marks in mapped(
        "Probes", _probed, parts, lambda each: (problem.take(each), u[:, each]), problem.placement()
    ):
        nearer[columns] = marks
    return nearer


@np.errstate(all="ignore")
def _probed(problem: Problem, u: FloatArray) -> BoolArray:
    """Whether a point nearer than the design point lies beyond the surface: on an axis, opposite, or on a branch."""
    axes = np.hstack([np.eye(problem.dimension), -np.eye(problem.dimension)])[..., None]
    radius = 0.995 * norm(u)
    branches = branch_points(problem)
    if branches.size:
        corners = pair_corners(branches)
        branches = np.concatenate([1.0002 * branches, corners, corners / norm(corners) * radius[:, None]], axis=-1)
    branches = branches.swapaxes(1, 2)
    probes = [
        axes * radius,
        -0.995 * u[:, None],
        0.5 * u[:, None],
        np.where(norm(branches) < norm(u) - 3e-3, branches, 0),
    ]
    return np.asarray(beyond(problem.value(np.concatenate(probes, axis=1)), problem.at_median()).any(axis=0))


def _chosen(found: DesignPointSearch, second: SecondOrder, columns: IntArray, share: float) -> IntArray:
    """The worst rows, the most suspicious ones, and an even spread of the rest."""
    beta = found.points.beta[columns]
    doubt = np.nan_to_num(np.abs(second.hohenbichler[columns] - beta), nan=np.inf)
    doubt[found.searched_globally[columns]] += 1
    worst, spread, suspicious = (max(int(count * share), 3) for count in (_WORST, _SPREAD, _SUSPICIOUS))
    doubtful = np.flatnonzero(doubt > TOLERANCE)
    doubtful = doubtful[np.argsort(-doubt[doubtful], kind="stable")]
    # Steps of the golden ratio do not fall in with the period of any axis.
    even = (np.arange(spread) * 0.6180339887 % 1 * columns.size).astype(np.intp)[: columns.size]
    return np.unique(columns[np.concatenate([np.argsort(beta)[:worst], doubtful[:suspicious], even])])


def _disagreements(
    answer: Answer, estimate: Estimate, where: BoolArray, screening: Screening, method: str
) -> list[RowWarning]:
    several = np.zeros(where.size, dtype=bool)
    for column, centres in answer.search.all_points.items():
        distances: FloatArray = norm(centres[:, :2])
        several[column] = distances[1] ** 2 < distances[0] ** 2 + 4
    everywhere = np.ones(where.size, dtype=bool)
    bent = np.abs(screening.second.hohenbichler - estimate.beta) < TOLERANCE
    causes = [
        (everywhere & (method in ON_MOMENTS), f"{method} uses moments alone. Use --method form or auto."),
        (
            everywhere & (answer.estimate is not None),
            "One of the two misses a part of the failure region. Compare with --method monte-carlo.",
        ),
        (everywhere & (answer.system is not None), "The modes are far from linear. Use --method auto."),
        (
            several,
            "There is more than one design point, and the method counts the nearest alone. Use --method auto.",
        ),
        (
            np.isnan(answer.search.points.gradient_norm),
            "The design point lies on a kink or a jump of g. Use --method auto.",
        ),
        (bent & (method == "form"), "The limit surface is curved. Use --method sorm or auto."),
        (everywhere, "The limit surface is far from a plane, or a paraboloid. Use --method auto."),
    ]
    warnings, left = [], where.copy()
    for applies, cause in causes:
        warnings += warn_where(
            left & applies,
            Code.CHECK_DISAGREES,
            f"The check gives β = {{:.2f}}, not {{:.2f}}. {cause}",
            estimate.beta,
            answer.beta,
        )
        left &= ~applies
    return warnings
