"""A load case with its answer, from which its rows are made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.factors.code_formats import CodeFormats
from calib.reliability.answer import Answer
from calib.results.columns import AssessmentColumns
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


@dataclass(frozen=True, eq=False)
class SolvedCase:
    case: LoadCase
    batch: Batch
    answer: Answer
    code_formats: CodeFormats | None = None
    assessment: AssessmentColumns | None = None

    @property
    def name(self) -> str:
        """Of its limit state."""
        return self.case.limit_state.name

    @property
    def target(self) -> FloatArray:
        return broadcast(self.case.limit_state.target.beta, self.batch.size)


def betas_and_targets(cases: Sequence[SolvedCase]) -> tuple[FloatArray, FloatArray]:
    """Each as (load case, situation). β is ±∞ for a limit state that never or always fails."""
    return floats([each.answer.extended_beta for each in cases]), floats([each.target for each in cases])


def betas_and_targets_by_row(cases: Sequence[SolvedCase]) -> tuple[FloatArray, FloatArray]:
    beta, target = betas_and_targets(cases)
    return beta.T.ravel(), target.T.ravel()


def counted_groups(cases: Sequence[SolvedCase]) -> list[list[int]]:
    """For each limit state that counts on its own, the places of its load cases."""
    groups: dict[str, list[int]] = {name: [] for name in cases[0].batch.model.counted}
    for place, each in enumerate(cases):
        if each.name in groups:
            groups[each.name].append(place)
    return list(groups.values())


def counted_betas(cases: Sequence[SolvedCase]) -> FloatArray:
    """As (limit state, situation): the lowest over the leading loads."""
    groups = counted_groups(cases)
    return floats([np.min([cases[place].answer.extended_beta for place in group], axis=0) for group in groups])


def counted_targets(cases: Sequence[SolvedCase]) -> FloatArray:
    """As (limit state, situation)."""
    return floats([cases[group[0]].target for group in counted_groups(cases)])
