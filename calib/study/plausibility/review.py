"""All kinds of slip in turn. Where one explains another, the cause alone is named."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calib.findings import Code
from calib.study.plausibility.degrees import angle_in_degrees
from calib.study.plausibility.distance import certain_failure, far_from_failure
from calib.study.plausibility.factor_in_g import factor_in_g
from calib.study.plausibility.fractile_side import fractile_side
from calib.study.plausibility.keys import typed_variables
from calib.study.plausibility.mixed_units import mixed_units
from calib.study.plausibility.percent import percentages
from calib.study.plausibility.ratio import ratio_without_one
from calib.study.plausibility.reversed_g import reversed_g
from calib.study.plausibility.scatter import std_as_cov
from calib.study.plausibility.scipy_traps import scipy_traps
from calib.study.plausibility.slip import Slip
from calib.study.plausibility.subject import Subject
from calib.study.plausibility.truncation import severe_truncation
from calib.study.plausibility.unused_variable import unused_variables

_OF_VARIABLE = (std_as_cov, percentages, fractile_side, scipy_traps, severe_truncation)
_HARMLESS_TO_DISTANCE = (Code.UNUSED_VARIABLE, Code.FRACTILE_SIDE, Code.FACTOR_IN_G)
"""These do not explain a β that is far out."""


@np.errstate(all="ignore")
def review(subjects: Sequence[Subject]) -> list[Slip]:
    """``subjects`` has one entry for each limit state."""
    batch = subjects[0].batch
    modes = [subject for subject in subjects if not subject.state.members]
    slips, well_formed = [], []
    for subject in modes:
        # An angle in degrees makes g swing, so that the directions of its variables say nothing.
        of_form = list(angle_in_degrees(subject)) or list(ratio_without_one(subject)) or list(reversed_g(subject))
        slips += of_form
        if not of_form:
            well_formed.append(subject)
    slips += mixed_units(batch)
    for variable in typed_variables(batch, well_formed):
        slips += (slip for kind in _OF_VARIABLE for slip in kind(variable))
    slips += (slip for subject in well_formed for slip in factor_in_g(subject))
    slips += unused_variables(batch)
    slips += _unexplained_distances(subjects, slips)
    return _each_once(slips)


def _unexplained_distances(subjects: Sequence[Subject], slips: Sequence[Slip]) -> list[Slip]:
    causes = [slip for slip in slips if slip.code not in _HARMLESS_TO_DISTANCE]
    counted = [subject for subject in subjects if subject.state.name in subject.model.counted]
    symptoms: list[Slip] = []
    for subject in counted:
        if not any(cause.affects(subject.state) for cause in causes):
            symptoms += certain_failure(subject)
    for slip in far_from_failure(counted):
        if not all(_is_explained(slip, subject, causes) for subject in counted):
            symptoms.append(slip)
    return symptoms


def _is_explained(symptom: Slip, subject: Subject, causes: Sequence[Slip]) -> bool:
    """Whether a cause already withholds the verdict wherever the symptom would."""
    return any(
        cause.unsafe and cause.affects(subject.state) and np.all(cause.situations | ~symptom.situations)
        for cause in causes
    )


def _each_once(slips: Sequence[Slip]) -> list[Slip]:
    """The same words for several limit states, or for several variants of a variable, make one slip."""
    merged: dict[tuple[Code, str, str], Slip] = {}
    for slip in slips:
        is_of_limit_state = slip.place.startswith("limit_states.")
        key = slip.code, "" if is_of_limit_state else slip.place, slip.message
        first = merged.setdefault(key, slip)
        places = first.also_at if slip.place == first.place else (*first.also_at, slip.place)
        merged[key] = replace(
            first,
            limit_states=tuple(dict.fromkeys((*first.limit_states, *slip.limit_states))),
            situations=first.situations | slip.situations,
            also_at=places,
        )
    return list(merged.values())
