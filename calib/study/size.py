"""The limit on the rows of a result, which is tested before the memory for them is taken."""

from collections.abc import Iterable, Mapping

from calib import limits
from calib.errors import Diagnostics, count_of
from calib.study.load_cases import leading_loads
from calib.study.model import LimitState, VariableModel

_WAY_OUT = "Use fewer values, choose one case of an axis with --set, or split the study."


def check_least_rows(situations: int, limit_states: int, diagnostics: Diagnostics) -> None:
    """What can be told before any name is linked to an array over the situations."""
    if situations * limit_states > limits.MAX_ROWS:
        count = f"{count_of(situations, 'situation')} × {count_of(limit_states, 'limit state')}"
        _refuse(
            f"{count} make {situations * limit_states:,} rows. The limit is {limits.MAX_ROWS:,}, and lower the more "
            "variables a limit state has.",
            diagnostics,
        )


def check_rows(
    situations: int,
    limit_states: Iterable[LimitState],
    variables: Mapping[str, VariableModel],
    diagnostics: Diagnostics,
) -> None:
    """Each leading load gives a row, and each variable of its limit state makes that row longer."""
    counts = [len(state.variables) for state in limit_states for _ in leading_loads(state, variables)]
    if not counts:
        return
    size_of_situation = sum(limits.ROW_SIZE + count for count in counts)
    if situations * size_of_situation > limits.MAX_RESULT_SIZE:
        most_rows = limits.MAX_RESULT_SIZE * len(counts) // size_of_situation
        count = f"{count_of(situations, 'situation')} × {count_of(len(counts), 'load case')}"
        _refuse(
            f"{count} make {situations * len(counts):,} rows. With {sum(counts) / len(counts):.4g} variables to a "
            f"row, the limit is {most_rows:,}.",
            diagnostics,
        )


def _refuse(cause: str, diagnostics: Diagnostics) -> None:
    diagnostics.error("situations", f"{cause} {_WAY_OUT}")
    diagnostics.raise_errors()
