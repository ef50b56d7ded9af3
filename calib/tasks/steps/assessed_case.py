"""A load case in `assess`, with what the steps after its β need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.existing.posterior_answer import Sampled
from calib.existing.structure import ExistingStructure
from calib.results.columns import AssessmentColumns, Objects
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning


@dataclass(frozen=True, eq=False)
class AssessedCase:
    solved: SolvedCase
    structure: ExistingStructure
    sampled: Sampled

    @property
    def columns(self) -> AssessmentColumns:
        assert self.solved.assessment is not None
        return self.solved.assessment

    @property
    def counts(self) -> bool:
        """False for a member of a system that has no verdict of its own."""
        return self.structure.case.limit_state.name in self.structure.batch.model.counted

    def column_of(self, by_situation: Mapping[int, object]) -> Objects:
        """With None for the other situations."""
        size = self.structure.batch.size
        return np.fromiter(map(by_situation.get, range(size)), dtype=object, count=size)

    def with_results(self, columns: AssessmentColumns, warnings: Iterable[RowWarning] = ()) -> "AssessedCase":
        answer = self.solved.answer.with_warnings(list(warnings))
        return replace(self, solved=replace(self.solved, answer=answer, assessment=columns))
