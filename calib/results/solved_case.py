"""A load case with its answer, from which its rows are made."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calib.arrays import BoolArray, FloatArray, broadcast, floats
from calib.factors.code_formats import CodeFormats
from calib.reliability.answer import Answer
from calib.reliability.estimate import Estimate
from calib.results.columns import AssessmentColumns, LowestColumns
from calib.study.batch import Batch
from calib.study.load_cases import LoadCase


@dataclass(frozen=True, eq=False)
class SolvedCase:
    case: LoadCase
    batch: Batch
    answer: Answer
    code_formats: CodeFormats | None = None
    assessment: AssessmentColumns | None = None
    combined: Estimate | None = None
    """The β of the load processes themselves, which all load cases of a limit state share."""
    followed: Answer | None = None
    """That β as an answer, where it counts in place of this load case's."""
    lowest: Answer | None = None
    """The lowest β over the required years, under [time]."""
    lowest_columns: LowestColumns | None = None
    rising: BoolArray | None = None
    """In a design to a target, where β rises with the design parameter."""

    @property
    def reported(self) -> Answer:
        """The β of the first reference period."""
        return self.followed or self.answer

    @property
    def deciding(self) -> Answer:
        """What the margin, the verdict and the summary follow."""
        return self.lowest or self.reported

    @property
    def is_of_processes(self) -> bool:
        """Whether the β of each row is itself that of the load processes, as with evidence on events."""
        return self.combined is not None and bool((self.combined.beta == self.answer.beta).all())

    @property
    def name(self) -> str:
        """Of its limit state."""
        return self.case.limit_state.name

    @property
    def target(self) -> FloatArray:
        return broadcast(self.case.limit_state.target.beta, self.batch.size)


def betas_and_targets(cases: Sequence[SolvedCase]) -> tuple[FloatArray, FloatArray]:
    """The deciding β and its target, each as (load case, situation). β may be infinite."""
    return floats([each.deciding.extended_beta for each in cases]), floats([each.target for each in cases])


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
    return floats([np.min([cases[place].deciding.extended_beta for place in group], axis=0) for group in groups])


def counted_targets(cases: Sequence[SolvedCase]) -> FloatArray:
    """As (limit state, situation)."""
    return floats([cases[group[0]].target for group in counted_groups(cases)])
