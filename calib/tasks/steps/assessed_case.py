"""A load case in `assess`, with what the steps after its β need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.existing.posterior_answer import Sampled
from calib.existing.structure import ExistingStructure
from calib.results.columns import AssessmentColumns, Objects
from calib.results.solved_case import SolvedCase
from calib.row_warnings import RowWarning
from calib.study.load_cases import LoadCase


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

    def answers_for(self, other: LoadCase) -> bool:
        """Whether its β is that of the load processes, and so that of another load case of its limit state too."""
        case, model = self.solved.case, self.structure.batch.model
        if not case.shares_processes(other) or not model.has_events:
            return False
        by_rule = any(run.rests_on_turkstra for run in self.sampled.values())
        return not by_rule and not model.sections.adjusted_factors

    def with_load_case(self, other: SolvedCase, structure: ExistingStructure) -> "AssessedCase":
        """The same results, with the design points of another load case."""
        search, lowest = other.answer.search, self.solved.lowest
        solved = replace(
            self.solved,
            case=other.case,
            batch=other.batch,
            answer=replace(self.solved.answer, search=search),
            lowest=None if lowest is None else replace(lowest, search=search),
        )
        return AssessedCase(solved, structure, self.sampled)

    def column_of(self, by_situation: Mapping[int, object]) -> Objects:
        """With None for the other situations."""
        size = self.structure.batch.size
        return np.fromiter(map(by_situation.get, range(size)), dtype=object, count=size)

    def with_results(self, columns: AssessmentColumns, warnings: Iterable[RowWarning] = ()) -> "AssessedCase":
        answer = self.solved.answer.with_warnings(list(warnings))
        return replace(self, solved=replace(self.solved, answer=answer, assessment=columns))
