"""Evidence, linked to the graph."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calib.arrays import BoolArray, FloatArray
from calib.errors import StudyError, count_of, listed, suggestion
from calib.findings import Code
from calib.formulas.parse import Formula
from calib.study import evidence_schema as schema
from calib.study.link import Linker, Report
from calib.study.model import TIME, Evidence, LimitState, VariableModel, on_their_own
from calib.study.past import PAST
from calib.study.portfolio import Portfolio
from calib.study.result_groups import result_groups
from calib.study.sections import Sections
from calib.tables.names import find_column
from calib.tables.store import TableStore
from calib.tables.table import Table, results_in, row_numbers

_NUMBERS = ("at", "years", "value", "error_std", "found", "known_std", "known_cov", "min_cov")


def names_behind(first: Iterable[str], sections: Sections, portfolio: Portfolio) -> set[str]:
    """Some names, and all those that their definitions use."""
    names: set[str] = set()
    pending = list(first)
    while pending:
        if (name := pending.pop()) not in names:
            names.add(name)
            typed = [section.get(name) for section in (sections.constants, sections.formulas, sections.factors)]
            pending += _names_in((*typed, *portfolio.options(name)))
    return names


def needed_without_evidence(asked: Iterable[str], sections: Sections, portfolio: Portfolio) -> set[str]:
    """The names that every situation must have a value for."""
    values: list[object] = list(sections.model_formulas())
    settings = [item for axis in portfolio.axes for item in axis.settings.items()]
    for key, setting in settings:
        for option in setting.options:
            if isinstance(option, Mapping):
                values += option.values()
            elif "." in key:
                values.append(option)
    return names_behind([*asked, *_names_in(values)], sections, portfolio)


def _names_in(values: Iterable[object]) -> list[str]:
    """Those that the formulas among these values use."""
    return [name for value in values if isinstance(value, Formula) for name in value.names]


@dataclass(frozen=True)
class EvidenceLinker:
    linker: Linker
    variables: Mapping[str, VariableModel]
    limit_states: Mapping[str, LimitState]
    needed: Collection[str]
    table_store: TableStore

    def entries(self) -> Iterator[Evidence]:
        for number, entry in enumerate(self.linker.sections.evidence, 1):
            if entry is not None:
                yield self._linked(entry, f"evidence[{number}]")

    def proof_load(self) -> Evidence | None:
        """The planned test, as evidence that holds."""
        entry = self.linker.sections.proof_load
        if entry is None:
            return None
        linked = self._linked(schema.HoldsEntry.model_construct(kind="holds", condition=entry.condition), "proof_load")
        symbols = self.linker.graph.symbols(linked.node or 0)
        unused = entry.parameter not in symbols and linked.node != self.linker.broken
        if entry.parameter in self.needed or unused:
            message = f'{entry.parameter} must be a name of its own, for the load in `condition`, as P in "R > G + P".'
            self.linker.diagnostics.error("proof_load.parameter", message)
        return linked

    def _linked(self, entry: schema.EvidenceEntry, place: str) -> Evidence:
        nodes = self._numbers(entry, place)
        node = self._observed(entry, place)
        variables = [] if node is None else self.linker.variables_in(node)
        evidence = Evidence(
            kind=entry.kind,
            place=place,
            label=entry.label,
            nodes=nodes,
            node=node,
            variables=tuple(variables),
            present=self.present(entry.formulas()),
        )
        if isinstance(entry, schema.SamplesEntry):
            return self._with_results(evidence, entry)
        if isinstance(entry, schema.ServiceEntry):
            states = self._survived(entry, place)
            names = dict.fromkeys(name for state in states for name in self.limit_states[state].variables)
            return replace(evidence, limit_states=states, variables=tuple(names))
        if node != self.linker.broken:
            self._check_event(variables, "years" in nodes, place)
        return evidence

    def _numbers(self, entry: schema.EvidenceEntry, place: str) -> dict[str, int]:
        given = dict(entry)
        values = {key: given.get(key) for key in _NUMBERS}
        values |= {f"prior.{key}": value for key, value in given.get("prior") or ()}
        values |= {PAST + name: value for name, value in given.get("past", {}).items()}
        return {
            key: self.linker.quantity(value, self.linker.at(f"{place}.{key}"))
            for key, value in values.items()
            if value is not None
        }

    def _observed(self, entry: schema.EvidenceEntry, place: str) -> int | None:
        """The node of the condition, the quantity or the probability of detection, if the entry has one."""
        linker = self.linker
        if isinstance(entry, schema.HoldsEntry):
            report = linker.at(f"{place}.condition")
            return self._positive_where_true(linker.add(entry.condition, report), report)
        if isinstance(entry, schema.MeasuredEntry):
            return linker.add(entry.quantity, linker.at(f"{place}.quantity"))
        if isinstance(entry, schema.InspectionEntry):
            return linker.add(entry.detection, linker.at(f"{place}.detection"))
        return None

    def _with_results(self, evidence: Evidence, entry: schema.SamplesEntry) -> Evidence:
        """An empty cell for one test result leaves out that result, and not the others."""
        variables = self._sampled_variable(entry, evidence.place)
        values = entry.values or []
        report = self.linker.at(f"{evidence.place}.values")
        if entry.column is not None:
            evidence = self._with_table(evidence, entry)
        return replace(
            evidence,
            variables=tuple(variables),
            present=self.present(formula for formula in entry.formulas() if formula not in values),
            results=tuple((self.linker.quantity(value, report), self.present([value])) for value in values),
        )

    def present(self, formulas: Iterable[object]) -> BoolArray:
        """False where a column that the evidence alone uses is empty."""
        linker = self.linker
        present = np.asarray(True)
        for name in names_behind(_names_in(formulas), linker.sections, linker.portfolio):
            for axis in linker.portfolio.setters(name):
                if name not in self.needed and (axis.table or linker.homes.get(name) == "situations"):
                    present = present & linker.portfolio.expand(axis, axis.settings[name].given)
        return present

    def _positive_where_true(self, node: int, report: Report) -> int:
        """A number that is positive where a condition holds."""
        graph = self.linker.graph
        operation, arguments = graph.nodes[node][:2]
        if operation in ("and", "or"):
            terms = [self._positive_where_true(argument, report) for argument in arguments]
            return graph.apply("min" if operation == "and" else "max", *terms)
        if operation in ("<", "<=", ">", ">="):
            return graph.apply("-", *(arguments if ">" in operation else arguments[::-1]))
        if node != self.linker.broken:
            report('this must be an inequality, such as "R > G + 140". For an equality, use kind = "measured".')
        return self.linker.broken

    def _check_event(self, variables: list[str], has_years: bool, place: str) -> None:
        time_variant = [name for name in variables if self.variables[name].has("period")]
        error = self.linker.diagnostics.error
        if not variables:
            error(place, "this uses no variable, so it can teach nothing. Write it in terms of the variables.")
        elif time_variant and not has_years and place == "proof_load":
            error(
                f"{place}.condition", f"{listed(time_variant)} has a `period`, and is no part of a test. Leave it out."
            )
        elif time_variant and not has_years:
            error(
                f"{place}.years",
                f"{listed(time_variant)} has a `period`. Add `years`, the span that its maximum covers here.",
            )
        elif has_years and not time_variant:
            error(
                f"{place}.years", "no variable here has a `period`, so `years` changes nothing. Remove it, or add that."
            )

    def _survived(self, entry: schema.ServiceEntry, place: str) -> tuple[str, ...]:
        names = entry.limit_states or on_their_own(self.limit_states)
        for name in names:
            if name not in self.linker.sections.limit_states:
                message = f'"{name}" is not a limit state. {suggestion(name, self.limit_states)}'
                self.linker.diagnostics.error(f"{place}.limit_states", message)
            elif (state := self.limit_states.get(name)) is not None:
                timed = TIME in state.symbols and self.linker.sections.time is not None
                time_variant = any(self.variables[variable].has("period") for variable in state.variables)
                if not timed and not time_variant:
                    self.linker.diagnostics.error(
                        place,
                        f"nothing in {name} changes with time, so survival would prove that it cannot fail. "
                        "Give a load its `period`, use `t`, or name the others under `limit_states`.",
                    )
        return tuple(name for name in names if name in self.limit_states)

    def _sampled_variable(self, entry: schema.SamplesEntry, place: str) -> list[str]:
        if entry.variable in self.variables:
            return [entry.variable]
        message = f'"{entry.variable}" is not a variable. {suggestion(entry.variable, self.variables)}'
        self.linker.diagnostics.error(f"{place}.variable", message)
        return []

    def _with_table(self, evidence: Evidence, entry: schema.SamplesEntry) -> Evidence:
        diagnostics, place = self.linker.diagnostics, evidence.place
        if (table := self.table_store.table(dict(entry), place, diagnostics, [str(entry.column)])) is None:
            return evidence
        try:
            column = find_column(table, str(entry.column))
            by = find_column(table, entry.by) if entry.by else None
        except StudyError as error:
            diagnostics.errors += error.problems
            return evidence
        values = results_in(table, column, diagnostics)
        if (empty := table.lines[table.columns[column] == ""]).size:
            message = f"{count_of(empty.size, 'empty cell')} left out, in {row_numbers(empty)}."
            diagnostics.within(table.source).warn(Code.EMPTY_CELLS, f'column "{column}"', message)
        return replace(
            evidence,
            from_file=self._by_situation(values, table, by, place) if by else values[:, None],
            unused_columns=tuple(name for name in table.columns if name not in (column, by)),
        )

    def _by_situation(self, values: FloatArray, table: Table, by: str, place: str) -> FloatArray | None:
        """As (result, situation), padded with NaN. The column ``by`` names the case of each result."""
        diagnostics, portfolio = self.linker.diagnostics, self.linker.portfolio
        groups = result_groups(table, by, portfolio)
        if groups.strays:
            quoted = listed((f'"{name}"' for name in groups.strays), "or")
            diagnostics.error(
                f"{place}.by",
                f"no situation is named {quoted}. Correct that in {table.source}, or add it.",
            )
        if groups.respelled:
            pairs = listed(f'"{cell}" for "{case}"' for cell, case in groups.respelled.items())
            message = f"names that are the same number were taken for each other: {pairs}. Spell them alike."
            diagnostics.warn(Code.GUESSED_NAME, f"{place}.by", message)
        if (axis := groups.axis) is None:
            return None
        by_case = [values[groups.names == name] for name in axis.names]
        padded = np.full((max(1, *map(len, by_case)), axis.size), np.nan)
        for case, results in enumerate(by_case):
            padded[: results.size, case] = results
        return padded[:, portfolio.cases(axis)]
