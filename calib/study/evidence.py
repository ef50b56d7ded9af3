"""Evidence, linked to the graph."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calib.arrays import BoolArray, FloatArray
from calib.errors import StudyError, count_of, listed, suggestion
from calib.findings import Code
from calib.formulas.parse import Formula
from calib.study import evidence_schema as schema
from calib.study.link import Linker, Report
from calib.study.model import Evidence, LimitState, VariableModel, on_their_own
from calib.study.portfolio import KEEP, Portfolio, exact_names
from calib.study.sections import Sections
from calib.tables.store import TableStore
from calib.tables.table import Table, as_typed, numbers, unit_in

TIME = "t"
_NUMBERS = ("at", "years", "value", "error_std", "found", "known_std", "known_cov", "min_cov")


def reached(first: Iterable[str], sections: Sections, portfolio: Portfolio) -> set[str]:
    """Some names, and all those that their definitions use."""
    names: set[str] = set()
    pending = list(first)
    while pending:
        if (name := pending.pop()) not in names:
            names.add(name)
            options = [option for axis in portfolio.setters(name) for option in axis.settings[name].options]
            own = (table.get(name) for table in (sections.constants, sections.formulas, sections.factors))
            pending += [used for each in (*own, *options) if isinstance(each, Formula) for used in each.names]
    return names


def needed_without_evidence(asked: Iterable[str], sections: Sections, portfolio: Portfolio) -> set[str]:
    """The names that every situation must have a value for."""
    settings = (item for axis in portfolio.axes for item in axis.settings.items())
    fields = [
        value
        for key, setting in settings
        for option in setting.options
        for value in (option.values() if isinstance(option, Mapping) else [option] if "." in key else ())
    ]
    formulas = [*sections.model_formulas(), *(each for each in fields if isinstance(each, Formula))]
    return reached([*asked, *(name for formula in formulas for name in formula.names)], sections, portfolio)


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
        if entry.parameter in self.needed or (entry.parameter not in symbols and linked.node != self.linker.broken):
            message = f'{entry.parameter} must be a name of its own, for the load in `condition`, as P in "R > G + P".'
            self.linker.diagnostics.error("proof_load.parameter", message)
        return linked

    def _linked(self, entry: schema.EvidenceEntry, place: str) -> Evidence:
        linker, given = self.linker, dict(entry)
        keys = {key: given[key] for key in _NUMBERS if given.get(key) is not None}
        keys |= {f"prior.{key}": value for key, value in given.get("prior") or () if value is not None}
        nodes = {key: linker.quantity(value, linker.at(f"{place}.{key}")) for key, value in keys.items()}
        node, states = None, tuple[str, ...]()
        for key in {"condition", "quantity", "detection"} & set(given):
            node = linker.add(given[key], linker.at(f"{place}.{key}"))
            node = self._margin(node, linker.at(f"{place}.{key}")) if key == "condition" else node
        variables = linker.variables_in(node) if node is not None else []
        formulas = list(entry.formulas())
        results: tuple[tuple[int, BoolArray], ...] = ()
        from_file = None
        if isinstance(entry, schema.SamplesEntry):
            variables = self._sampled_variable(entry, place)
            values = entry.values or []
            formulas = [formula for formula in formulas if formula not in values]
            results = tuple(
                (linker.quantity(value, linker.at(f"{place}.values")), self._present([value])) for value in values
            )
            from_file = self._results(entry, place) if entry.column is not None else None
        elif isinstance(entry, schema.ServiceEntry):
            states = self._survived(entry, place)
            variables = list(dict.fromkeys(name for state in states for name in self.limit_states[state].variables))
        elif node != linker.broken:
            self._check_event(variables, "years" in nodes, place)
        return Evidence(
            kind=entry.kind,
            place=place,
            label=entry.label,
            nodes=nodes,
            node=node,
            variables=tuple(variables),
            present=self._present(formulas),
            limit_states=states,
            results=results,
            from_file=from_file,
        )

    def _present(self, formulas: Iterable[object]) -> BoolArray:
        """False where a column that the evidence alone uses is empty."""
        linker, present = self.linker, np.asarray(True)
        names = (name for each in formulas if isinstance(each, Formula) for name in each.names)
        for name in reached(names, linker.sections, linker.portfolio):
            for axis in linker.portfolio.setters(name):
                if name not in self.needed and (axis.table or linker.homes.get(name) == "situations"):
                    present = present & linker.portfolio.expand(axis, axis.settings[name].codes != KEEP)
        return present

    def _margin(self, node: int, report: Report) -> int:
        """A number that is positive where a condition holds."""
        graph = self.linker.graph
        operation, arguments = graph.nodes[node][:2]
        if operation in ("and", "or"):
            return graph.apply(
                "min" if operation == "and" else "max", *(self._margin(each, report) for each in arguments)
            )
        if operation in ("<", "<=", ">", ">="):
            return graph.apply("-", *(arguments if ">" in operation else arguments[::-1]))
        if node != self.linker.broken:
            report('this must be an inequality, such as "R > G + 140". For an equality, use kind = "measured".')
        return self.linker.broken

    def _check_event(self, variables: list[str], has_years: bool, place: str) -> None:
        renewing = [name for name in variables if self.variables[name].has("period")]
        error = self.linker.diagnostics.error
        if not variables:
            error(place, "this uses no variable, so it can teach nothing. Write it in terms of the variables.")
        elif renewing and not has_years and place == "proof_load":
            error(f"{place}.condition", f"{listed(renewing)} has a `period`, and is no part of a test. Leave it out.")
        elif renewing and not has_years:
            error(
                f"{place}.years",
                f"{listed(renewing)} has a `period`. Add `years`, the span that its maximum covers here.",
            )
        elif has_years and not renewing:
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
                if not timed and not any(self.variables[each].has("period") for each in state.variables):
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

    def _results(self, entry: schema.SamplesEntry, place: str) -> FloatArray | None:
        """As (result, situation), or (result, 1) if all situations share them; padded with NaN."""
        diagnostics = self.linker.diagnostics
        if (table := self.table_store.table(dict(entry), place, diagnostics, [str(entry.column)])) is None:
            return None
        try:
            column, by = find_column(table, str(entry.column)), entry.by and find_column(table, entry.by)
        except StudyError as error:
            diagnostics.errors += error.problems
            return None
        values = numbers(table, column, diagnostics)
        if empty := int(np.isnan(values).sum()):
            diagnostics.within(table.source).warn(
                Code.EMPTY_CELLS, f'column "{column}"', f"{count_of(empty, 'empty cell')} left out."
            )
        return self._by_situation(values, table, by, place) if by else values[:, None]

    def _by_situation(self, values: FloatArray, table: Table, by: str, place: str) -> FloatArray | None:
        """The column ``by`` names the cases of the axis that it matches best."""
        diagnostics, portfolio = self.linker.diagnostics, self.linker.portfolio
        groups = group_names(as_typed(table, by))
        axis = portfolio.naming(groups)
        if strays := sorted(set(groups).difference((*axis.names, *axis.left_out) if axis else ())):
            quoted = listed((f'"{each}"' for each in strays), "or")
            diagnostics.error(
                f"{place}.by",
                f"no situation is named {quoted}. Correct that in {table.source}, or add it.",
            )
        if axis is None:
            return None
        rows = [values[groups == name] for name in axis.names]
        padded = np.full((max(1, *map(len, rows)), axis.size), np.nan)
        for case, row in enumerate(rows):
            padded[: row.size, case] = row
        return padded[:, portfolio.expand(axis, np.arange(axis.size))]


def group_names(cells: Iterable[object]) -> NDArray[np.str_]:
    return np.array(exact_names(cells))


def find_column(table: Table, name: str) -> str:
    """A header, in any case and without its unit where only one can be meant."""
    word = name.strip().casefold()
    alike = [header for header in table.columns if word in (header.casefold(), unit_in(header)[0].casefold())]
    if name in table.columns or len(alike) == 1:
        return name if name in table.columns else alike[0]
    raise StudyError(f'{table.source}: there is no column "{name}". {suggestion(name, table.columns)}')
