"""What a conclusion says of time: the governing year, and the remaining life."""

from collections.abc import Iterator

import numpy as np

from calib.arrays import FloatArray, broadcast, floats
from calib.present.records import years
from calib.present.selection import in_brackets
from calib.results.row import Row
from calib.results.task_result import TaskResult
from reports import Text


def governing_years(row: Row) -> str:
    """Such as "in year 30", or "over years 1 to 50"."""
    assert row.year_lowest is not None
    assert row.period_lowest is not None
    if row.period_lowest == 1:
        return f"in year {row.year_lowest}"
    return f"over years {row.year_lowest} to {row.year_lowest + row.period_lowest - 1}"


def lowest_beta(row: Row) -> str:
    """The sentence on a row that has a governing year."""
    if row.beta_lowest is None:
        return f"failure is all but certain {governing_years(row)}."
    against = f" against {row.target.beta:.3g}" if row.target else ""
    text = f"β = {row.beta_lowest:.2f}{against} {governing_years(row)}"
    if row.period_lowest == row.required_years:
        return f"{text}."
    return f"{text}, the lowest in the {years(row.required_years)} required."


def is_for_working_life(result: TaskResult, number: int) -> bool:
    solved, situation = result.origin_of(number)
    return bool(broadcast(floats(solved.case.limit_state.target.for_working_life), solved.batch.size)[situation])


def years_left(result: TaskResult, number: int, row: Row) -> int | None:
    """The life as the row's target means it."""
    return row.life_from_today if is_for_working_life(result, number) else row.remaining_life


def remaining_life(result: TaskResult) -> Iterator[Text]:
    """Of the row that has the shortest."""
    lives = _lives(result)
    if not np.isfinite(lives).any():
        return
    number, life = int(np.nanargmin(lives)), int(np.nanmin(lives))
    row, where = result.rows[number], in_brackets(result, number)
    if is_for_working_life(result, number):
        text = (
            f"Remaining life: {_span(result, life)} from today{where}, for which the cumulative β reaches the target."
        )
        yield Text(text, "headline")
        time = result.model.sections.time
        if time and time.required is None and row.verdict != "meets":
            yield Text(f"The verdict is for {years(row.required_years)}. For another life, give [time] `required`.")
        return
    yield Text(f"Remaining life: {_span(result, life)}{where}.")
    if row.life_from_today is not None:
        yield Text(
            "That counts the years in which a whole reference period can start. From today, the cumulative β reaches "
            f"the target for {_span(result, row.life_from_today)}."
        )


def _span(result: TaskResult, life: int) -> str:
    return f"at least {years(life)}" if life == result.model.horizon else years(life)


def _lives(result: TaskResult) -> FloatArray:
    """``years_left`` of each row."""
    by_case = []
    for solved in result.cases:
        life = floats(np.nan)
        if time := solved.assessment and solved.assessment.time:
            life = np.where(solved.case.limit_state.target.for_working_life, time.life_from_today, time.remaining_life)
        by_case.append(broadcast(life, solved.batch.size))
    return np.column_stack(by_case).ravel()


def survival_note(result: TaskResult) -> str:
    """What the annual β is conditional on."""
    services = [entry for entry in result.model.evidence if entry.kind == "service"]
    survived = {name for entry in services if entry.present.all() for name in entry.limit_states}
    if survived >= set(result.model.counted):
        return "The annual β is given survival so far."
    return (
        "From year 2 on, the annual β is that of a structure that has survived the years before. "
        "Without a `service` entry, year 1 includes any failure before today."
    )
