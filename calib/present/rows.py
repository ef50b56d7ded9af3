"""The table of results, and the warnings of its rows."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import IntArray
from calib.errors import listed
from calib.present import live
from calib.present.names import naming_labels, situation_name
from calib.reliability.status import ALWAYS_FAILS, NOT_CONVERGED
from calib.results.outcome import Outcome
from calib.results.rows import Key
from calib.results.verdicts import UNCLEAR
from reports import Block, Column, Live, Table, Text

_MOST_WARNINGS = 12


def chosen_rows(outcome: Outcome, most: int | None, in_order: int | None = None) -> IntArray:
    """All rows if they are few; else those without an answer and those with the least margin.

    Up to ``in_order`` rows keep the order of the study: by default, as many as are shown.
    """
    rows = outcome.rows
    if rows.size <= (in_order or most or 30):
        ranked = outcome.task == "assess" and outcome.summary["situations"] > 1
        return np.argsort(rows.numbers("rank")) if ranked else np.arange(rows.size)
    margin = np.where(np.isnan(rows.numbers("margin")), rows.numbers("beta"), rows.numbers("margin"))
    margin = np.where(np.isin(rows.numbers("status"), (NOT_CONVERGED, ALWAYS_FAILS)), -np.inf, np.round(margin, 4))
    return np.argsort(margin, kind="stable")[: most or 10]


def describe(outcome: Outcome, row: int) -> str:
    """Such as "material steel, a 0.3, bending, Q1 leading"."""
    situation, number = divmod(row, len(outcome.solved))
    case, model = outcome.solved[number].case, outcome.model
    where = situation_name(model.portfolio, situation)
    state = case.limit_state.name if len(model.limit_states) > 1 or not where else ""
    return ", ".join(filter(None, (where, state, case.leading and f"{case.leading} leading")))


def beta_format(outcome: Outcome) -> str:
    """A sampled β has fewer digits worth showing."""
    return ".2f" if np.isfinite(outcome.rows.numbers("cov")).any() else ".4f"


def identity(outcome: Outcome, shown: IntArray) -> list[Column]:
    """The columns that tell the rows apart."""
    rows, model = outcome.rows, outcome.model
    names = [name for axis in model.portfolio.axes for name in naming_labels(axis)]
    columns = [Column(name, rows.values(("situation", name), shown), ".4g") for name in names]
    if len(model.limit_states) > 1 or not columns:
        columns.append(Column("limit state", rows.values(("limit_state",), shown)))
    if any(each.case.leading for each in outcome.solved):
        columns.append(Column("leading", rows.values(("leading",), shown)))
    return columns


def left_out(outcome: Outcome, shown: IntArray) -> str:
    return f"From {shown.size:,} of the {outcome.rows.size:,} rows." if shown.size < outcome.rows.size else ""


def result_tables(
    outcome: Outcome, shown: IntArray, more: str = "--rows N, --csv and --json give more"
) -> Iterator[Block]:
    rows, task = outcome.rows, outcome.task

    def optional(
        header: str, key: Key, spec: str = ".5g", unless: object = None, formula: Live | None = None
    ) -> list[Column]:
        cells = rows.values(key, shown)
        empty = all(cell in (None, unless) for cell in cells)
        return [] if empty else [Column(header, cells, spec, key == ("verdict",), formula)]

    digits = beta_format(outcome)
    beta, target = Column("β", rows.values(("beta",), shown), digits), optional("target", ("target", "beta"), ".2f")
    # An unclear verdict does not follow from β and the target alone.
    judged = None if (rows.numbers("verdict")[shown] == UNCLEAR).any() else Live(live.VERDICT, [beta, *target])
    built = outcome.model.as_built is not None or task == "design"
    several = len(outcome.solved) > 1 and task == "design"
    columns = [
        *identity(outcome, shown),
        *optional(str(outcome.model.parameter), ("design_parameter",)),
        *(optional("governs", ("governing",)) if several else ()),
        *(optional("unity check", ("unity_check",), ".3f") if built else ()),
        *(optional("rule", ("rule",), "d") if len(outcome.model.rules) > 1 else ()),
        *optional("β before", ("prior", "beta"), digits),
        beta,
        Column("P_f", rows.values(("pf",), shown), ".2e", live=Live(live.PF, [beta])),
        *optional("check β", ("check", "beta"), ".2f"),
        *target,
        *(
            optional("margin", ("margin",), "+.2f", formula=Live(live.MARGIN, [beta, *target]))
            if task != "design"
            else ()
        ),
        *optional("verdict", ("verdict",), formula=judged),
        *optional("years left", ("remaining_life",), "d"),
        *optional("status", ("status",), unless="ok"),
    ]
    method = f"Method: {outcome.settings.method}."
    if shown.size == rows.size and task != "design" and (np.diff(shown) < 0).any():
        method += " The least reliable come first."
    if shown.size < rows.size:
        order = "first" if task == "design" and outcome.complete else "least reliable"
        method += f" These are the {shown.size:,} {order} of {rows.size:,} rows; {more}."
    yield Table(columns, note=method, name="Overview")
    details = [
        *optional("method", ("method",), unless=outcome.settings.method),
        *optional("β from", ("beta_interval", "low"), ".3f"),
        *optional("β to", ("beta_interval", "high"), ".3f"),
        *optional("CoV", ("cov",), ".1%"),
        *optional("samples", ("samples",), ",d"),
        *optional("stopped at", ("stopped",)),
        *optional("undefined", ("undefined_share",), ".2g", unless=0),
        *optional("β Breitung", ("sorm", "breitung"), ".4f"),
        *optional("β Hohenbichler", ("sorm", "hohenbichler"), ".4f"),
        *optional("governing mode", ("system", "governing_mode")),
        *optional("P_f at least", ("system", "pf_lower"), ".2e"),
        *optional("P_f at most", ("system", "pf_upper"), ".2e"),
        *optional("P(evidence)", ("evidence_probability",), ".3g"),
        *optional("calls", ("calls",), ",d"),
    ]
    if details:
        note = "The range of β is its 95 % interval." if np.isfinite(rows.numbers("cov")).any() else ""
        yield Table([*identity(outcome, shown), *details], note=note, name="Details of the method")


def row_warnings(
    outcome: Outcome, shown: IntArray, most: int | None = None, more: str = "--csv and --json give all"
) -> Iterator[Text]:
    """Each distinct sentence once, with its rows. Rows in the table come first."""
    most = most or max(_MOST_WARNINGS, shown.size)
    by_sentence: dict[str, list[int]] = {}
    warnings = outcome.rows.warnings
    for row in dict.fromkeys([*shown.tolist(), *sorted(warnings)]):
        for sentence in warnings.get(row, ()):
            by_sentence.setdefault(sentence, []).append(row)
    for sentence, rows in list(by_sentence.items())[:most]:
        if len(rows) == outcome.rows.size:
            yield Text(sentence, "warning")
        else:
            rest = [f"{len(rows) - 2:,} more rows"] if len(rows) > 3 else []
            places = [f"[{describe(outcome, row)}]" for row in rows[: 2 if rest else 3]]
            yield Text(f"{listed([*places, *rest])} {sentence}", "warning")
    if (left := len(by_sentence) - most) > 0:
        yield Text(f"There are {left:,} more warnings; {more}.", "warning")


def first_warnings(outcome: Outcome) -> Iterator[Text]:
    """For a document that does not list the rows."""
    more = "`calib analyze` and `calib calibrate` give all"
    return row_warnings(outcome, chosen_rows(outcome, None), most=3, more=more)
