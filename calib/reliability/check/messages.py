"""What the check says about a row: that it disagrees, and why; or that it could not judge."""

from dataclasses import replace

import numpy as np

from calib.arrays import BoolArray
from calib.findings import Code
from calib.reliability.answer import Answer
from calib.reliability.check.screening import TOLERANCE, Screening
from calib.reliability.estimate import Estimate
from calib.reliability.methods import find_method
from calib.reliability.status import NOT_CONVERGED, OK, has_infinite_beta
from calib.row_warnings import RowWarning, restricted_to, warn_where

_HIGHEST_CHECKED_BETA = 30
_RIVAL_DESIGN_POINT = np.log(1.1)
"""Further design points are named as the cause where they raise P_f by this logarithm."""
ROUGH_HALF_WIDTH = 0.05
"""An estimate whose interval is wider on each side has no second decimal."""


def without_refuted(answer: Answer, estimate: Estimate) -> Answer:
    """Take back "never fails" and "always fails" where samples fell on both sides."""
    refuted = has_infinite_beta(answer.status) & np.isfinite(estimate.beta)
    warnings = [
        *restricted_to(answer.warnings, ~refuted),
        *warn_where(
            refuted,
            Code.CHECK_DISAGREES,
            "The search found no limit surface, but samples did: β ≈ {:.2f}. Use --method subset.",
            estimate.beta,
        ),
    ]
    return replace(answer, status=np.where(refuted, NOT_CONVERGED, answer.status), warnings=warnings)


def unchecked_warnings(
    answer: Answer, estimate: Estimate, screening: Screening, sampled: BoolArray
) -> list[RowWarning]:
    unchecked = (answer.status == OK) & np.isnan(estimate.beta)
    warnings = warn_where(
        unchecked & sampled & (np.abs(answer.beta) < _HIGHEST_CHECKED_BETA),
        Code.UNCHECKED,
        "The check gave no estimate within its budget.",
    )
    if answer.system is None:
        lacks_sorm = np.isnan(screening.second_order.hohenbichler) & answer.search.points.converged
        warnings += warn_where(
            unchecked & ~sampled & lacks_sorm,
            Code.UNCHECKED,
            "The surface has a kink or a strong curvature here, and this row was not sampled. Use --verify all.",
        )
    return warnings


def doubt_warnings(in_doubt: BoolArray, sampled: BoolArray) -> list[RowWarning]:
    not_sampled = (
        "This row was not sampled, and its screening or the sampling of other rows shows that β may be clearly lower. "
        "Use --verify all, or --method auto."
    )
    too_rough = (
        "The check is too rough to confirm β, and the other design points or the curvature suggest a clearly lower "
        "one. Use --method auto."
    )
    return [
        *warn_where(in_doubt & ~sampled, Code.UNCHECKED, not_sampled),
        *warn_where(in_doubt & sampled, Code.UNCHECKED, too_rough),
    ]


def disagreements(
    answer: Answer, estimate: Estimate, disagrees: BoolArray, screening: Screening, method: str
) -> list[RowWarning]:
    """Each with the first cause that applies."""
    if not disagrees.any():
        return []
    sorm_agrees = np.abs(screening.second_order.hohenbichler - estimate.beta) < TOLERANCE
    causes: list[tuple[BoolArray | bool, str]] = [
        (find_method(method).uses_moments_alone, f"{method} uses moments alone. Use --method form or auto."),
        (
            answer.estimate is not None,
            "One of the two misses a part of the failure region. Compare with --method monte-carlo.",
        ),
        (answer.system is not None, "The modes are far from linear. Use --method auto."),
        (
            screening.log_ratio > _RIVAL_DESIGN_POINT,
            "There is more than one design point, and the method counts the nearest alone. Use --method auto.",
        ),
        (
            np.isnan(answer.search.points.gradient_norm),
            "The design point lies on a kink or a jump of g. Use --method auto.",
        ),
        (sorm_agrees & (method == "form"), "The limit surface is curved. Use --method sorm or auto."),
        (True, "The limit surface is far from a plane, or a paraboloid. Use --method auto."),
    ]
    half_width = (estimate.high - estimate.low) / 2
    by_sorm = estimate.is_from("sorm")
    rough = half_width > ROUGH_HALF_WIDTH
    wordings = [
        (by_sorm, "{0:.2f} by SORM"),
        (~by_sorm & rough, "{0:.1f} ± {2:.1f}"),
        (~by_sorm & ~rough, "{0:.2f} ± {2:.2f}"),
    ]
    warnings, unexplained = [], disagrees
    for applies, cause in causes:
        for where, value in wordings:
            text = f"The check gives β = {value}, not {{1:.2f}}. {cause}"
            numbers = estimate.beta, answer.beta, half_width
            warnings += warn_where(unexplained & applies & where, Code.CHECK_DISAGREES, text, *numbers)
        unexplained = unexplained & np.logical_not(applies)
    return warnings
