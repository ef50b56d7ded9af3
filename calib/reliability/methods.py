"""Each method, from a problem and its design points to an answer. A new method is one entry in ``_METHODS``."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from calib.arrays import FloatArray
from calib.errors import listed
from calib.findings import Code
from calib.reliability import moments
from calib.reliability.answer import Answer
from calib.reliability.design_point.search import DesignPointSearch, find_design_points, search_globally
from calib.reliability.estimate import Estimate, estimate_in_blocks
from calib.reliability.integration import MAX_VARIABLES, integrate
from calib.reliability.problem import Problem
from calib.reliability.sampling.auto import best_estimate
from calib.reliability.sampling.importance import importance_sampling
from calib.reliability.sampling.monte_carlo import FEWEST_FAILURES, ProbabilityPaper, monte_carlo
from calib.reliability.sampling.subset import subset_simulation
from calib.reliability.settings import METHODS, Settings
from calib.reliability.sorm import second_order
from calib.reliability.status import NOT_CONVERGED, OK, has_infinite_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where

ON_MOMENTS = ("fosm", "hasofer-lind", "rosenblueth", "third-moment")
_PAPER_ROWS = 1000


def refusal(problem: Problem, method: str) -> str | None:
    """Why a method does not apply to a problem, with the way out."""
    if method == "integration" and problem.dimension > MAX_VARIABLES:
        return (
            f"integration takes up to {MAX_VARIABLES} random variables, and this has {problem.dimension}. "
            "Use --method auto."
        )
    if method == "rosenblueth" and problem.joint.linked:
        return "Rosenblueth's 2n + 1 points need independent variables. Use --method fosm or hasofer-lind."
    if method in ON_MOMENTS:
        pairs = zip(problem.names, problem.joint.marginals, strict=True)
        lacking = [name for name, each in pairs if (~np.isfinite(sum(each.moments())) & np.isfinite(each.loc)).any()]
        if lacking:
            return f"{method} needs a mean and a deviation, which {listed(lacking)} does not have. Use --method form."
    return None


def apply_method(problem: Problem, found: DesignPointSearch, settings: Settings) -> Answer:
    if problem.dimension == 0:
        return _form(problem, found, settings)
    return _METHODS[settings.method](problem, found, settings)


def _form(problem: Problem, found: DesignPointSearch, settings: Settings) -> Answer:
    return Answer(found.points.beta.copy(), found.status.copy(), found, list(found.warnings))


def _answer(found: DesignPointSearch, beta: FloatArray, lacking: str, *, sampled: bool = False) -> Answer:
    """β from another method. A limit state that never or always fails stays so, unless samples show otherwise."""
    stays = found.proved | (has_infinite_beta(found.status) & ~(sampled & np.isfinite(beta)))
    status = np.where(stays, found.status, np.where(np.isfinite(beta), OK, NOT_CONVERGED))
    warnings = [
        *restricted_to(found.warnings, stays),
        *warn_where(~stays & ~np.isfinite(beta), Code.NO_ANSWER, lacking),
        *warn_where(
            (status == OK) & ~found.points.converged,
            Code.NO_DESIGN_POINT,
            "No design point was found, so the variables have no values.",
        ),
    ]
    return Answer(np.where(status == OK, beta, np.nan), status, found, warnings)


def _sorm(problem: Problem, found: DesignPointSearch, settings: Settings) -> Answer:
    second = second_order(problem, found.points)
    if (saddles := np.flatnonzero(second.least < -1e-3)).size:
        search_globally(problem, found, saddles)
        second = second_order(problem, found.points)
    lacking = (
        "SORM does not apply: the design point is missing or lies on a kink, or the surface bends "
        "towards the origin almost as a sphere does. Use --method auto."
    )
    return replace(_answer(found, second.hohenbichler, lacking), sorm=second)


def _by_hand(
    index: Callable[[Problem], FloatArray], lacking: str, problem: Problem, found: DesignPointSearch, settings: Settings
) -> Answer:
    return _answer(found, index(problem), f"{lacking} Use --method form.")


def _hasofer_lind(problem: Problem) -> FloatArray:
    normal = moments.on_moments(problem)
    found = find_design_points(normal)
    if normal.size <= 1000 and not normal.g.is_expensive:
        search_globally(normal, found, np.arange(normal.size))
    return found.points.beta


def _sampled(problem: Problem, found: DesignPointSearch, settings: Settings) -> Answer:
    method, columns = settings.method, np.flatnonzero(~found.proved)
    if method in ("integration", "importance", "auto"):
        search_globally(problem, found, columns)
    part, paper = problem.take(columns), None
    if method == "auto":
        result = best_estimate(problem, found, columns, settings)
    elif method == "integration":
        result = estimate_in_blocks("Integration", integrate, part, lambda each: (found.points.take(columns[each]),))
    elif method == "importance":
        result = estimate_in_blocks(
            "Sampling", importance_sampling, part, lambda each: (found.centres(columns[each]), settings)
        )
    elif method == "subset":
        result = estimate_in_blocks("Sampling", subset_simulation, part, lambda _: (settings,))
    else:
        result, paper = monte_carlo(part, settings, paper=problem.size <= _PAPER_ROWS)
    estimate = Estimate.empty(problem.size)
    estimate.put(columns, result)
    endless = has_infinite_beta(found.status)
    lacking = {
        "integration": "The integration has no design point to follow, or did not settle. Use --method auto.",
        "importance": "Importance sampling has no design point, or saw no failure near it. Use --method subset.",
    }.get(method, "The samples give no estimate: g is undefined, or the budget is too small. Raise `samples`.")
    answer = _answer(found, np.where(estimate.is_bound & endless, np.nan, estimate.beta), lacking, sampled=True)
    answer.estimate, answer.probability_paper = estimate, paper and paper.widened(columns, problem.size)
    answer.warnings += restricted_to(_sampling_notes(estimate, answer.probability_paper, settings), answer.status == OK)
    answer.warnings += undefined_warnings(estimate)
    return answer


def undefined_warnings(estimate: Estimate) -> list[RowWarning]:
    """Say so where the undefined points would add a hundredth or more to P_f."""
    pf = np.where(estimate.is_bound, 0, special.ndtr(-estimate.beta))
    return warn_where(
        estimate.undefined > np.maximum(0.01 * pf, 1e-15),
        Code.UNDEFINED_G,
        "g is undefined with a probability of {:.2g}, which is not counted as failure. "
        "Define g there, with where(), max() or a bounded distribution.",
        estimate.undefined,
    )


def _sampling_notes(estimate: Estimate, paper: ProbabilityPaper | None, settings: Settings) -> list[RowWarning]:
    bound = estimate.is_bound
    way_out = "Raise `samples`." if settings.method == "auto" else "Use --method auto."
    warnings = [
        *warn_where(
            np.isinf(estimate.high),
            Code.BOUND_ONLY,
            "No failure was seen in {:,.0f} samples: P_f is an upper bound, and β a lower one. " + way_out,
            estimate.samples,
        ),
        *warn_where(
            np.isinf(estimate.low),
            Code.BOUND_ONLY,
            "All {:,.0f} samples failed: P_f is a lower bound, and β an upper one. " + way_out,
            estimate.samples,
        ),
        *warn_where(
            ~bound & (estimate.cov > settings.cov),
            Code.SAMPLE_BUDGET,
            f"Sampling stopped at its budget, after {{:,.0f}} samples, with a CoV of {{:.1%}} and not "
            f"{settings.cov:.1%}. Raise `samples`{'' if settings.method == 'auto' else ', or use --method auto'}.",
            estimate.samples,
            estimate.cov,
        ),
        *warn_where(
            (estimate.method == METHODS.index("integration")) & (estimate.high - estimate.low > 4e-3),
            Code.ROUGH_INTEGRATION,
            "The integration settled to {:.1g} in β only.",
            (estimate.high - estimate.low) / 2,
        ),
    ]
    if paper is not None:
        few = (estimate.beta > 0) & ~(estimate.cov <= FEWEST_FAILURES**-0.5)
        line = np.array(
            [paper.extrapolated(row, estimate.samples[row]) if few[row] else np.nan for row in range(few.size)]
        )
        warnings += warn_where(
            np.isfinite(line),
            Code.FEW_FAILURES,
            f"Fewer than {FEWEST_FAILURES} failures were counted. A straight line through the tail on normal "
            "probability paper suggests β ≈ {:.2f}.",
            line,
        )
    return warnings


_METHODS: dict[str, Callable[[Problem, DesignPointSearch, Settings], Answer]] = {
    "form": _form,
    "sorm": _sorm,
    "fosm": partial(_by_hand, moments.mean_value, "g has no slope, or no value, at the means."),
    "hasofer-lind": partial(_by_hand, _hasofer_lind, "With every variable normal, no design point was found."),
    "rosenblueth": partial(_by_hand, moments.rosenblueth, "g is undefined or does not vary at μ ± σ."),
    "third-moment": partial(
        _by_hand, moments.third_moment, "g has no three moments, or the lognormal with them never reaches 0."
    ),
    **dict.fromkeys(("integration", "monte-carlo", "importance", "subset", "auto"), _sampled),
}
