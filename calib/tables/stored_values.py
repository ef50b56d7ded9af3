"""Whether the value that a sheet stores for a formula was ever worked out.

A program that writes formulas stores 0 for each, and Excel in manual mode keeps the value of the cell that a formula
was copied from. So plain formulas are worked out here, only to be compared: their values are never used.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from statistics import fmean
from typing import Any

from openpyxl.utils.cell import range_boundaries

from calib.tables.cells import Position, SheetCells

_LONGEST_FORMULA, _MOST_CELLS = 500, 10_000
_TOLERANCE = 1e-6
_ROUNDING = 1e-12
"""Excel shows as 0 what is left of a difference of equal numbers."""
_REFERENCE = re.compile(r"\b[A-Z]{1,3}\d+(:[A-Z]{1,3}\d+)?\b(?!\()")
_ARRAY_ARITHMETIC = re.compile(r"[-+*/<>][ $A-Z\d]+:|:[ $A-Z\d]+[-+*/<>]")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum,
    "AVERAGE": fmean,
    "MIN": min,
    "MAX": max,
    "ABS": lambda x: abs(x[0]),
    "SQRT": lambda x: math.sqrt(x[0]),
    "IF": lambda x: x[1] if x[0] else x[2],
}


def never_calculated(sheet: SheetCells, *, is_manual: bool) -> list[Position]:
    """For a workbook that says that it may not be calculated. Unless ``is_manual``, only a 0 is in doubt."""
    stored = {(line, column): sheet.rows.get(line, {}).get(column) for line, column in sheet.formulas}
    numbers = {position: value for position, value in stored.items() if isinstance(value, int | float)}
    unproved = {position for position, value in numbers.items() if value == 0}
    wrong = []
    for position, value in numbers.items():
        if value != 0 and not is_manual:
            continue
        worked_out = _worked_out(sheet.formulas[position], sheet, unproved)
        if worked_out is None:
            continue
        if math.isclose(worked_out, value, rel_tol=_TOLERANCE, abs_tol=_ROUNDING):
            unproved.discard(position)
        else:
            wrong.append(position)
    was_calculated = not wrong and any(value not in (0, None) for value in stored.values())
    return [] if was_calculated else [*wrong, *unproved]


def _worked_out(formula: str, sheet: SheetCells, unproved: set[Position]) -> float | None:
    """None for a formula that is not plain arithmetic on the numbers of its own sheet."""

    def values(reference: re.Match[str]) -> str:
        left, top, right, bottom = range_boundaries(reference[0])
        if (right - left + 1) * (bottom - top + 1) > _MOST_CELLS:
            raise ValueError(reference[0])
        positions = [(line, column) for line in range(top, bottom + 1) for column in range(left - 1, right)]
        cells = [sheet.rows.get(line, {}).get(column) for line, column in positions]
        numbers = [repr(float(cell)) for cell in cells if isinstance(cell, int | float) and type(cell) is not bool]
        if unproved.intersection(positions) or len(numbers) + cells.count(None) < len(cells):
            raise ValueError(reference[0])
        return ",".join(numbers) if reference[1] else f"({''.join(numbers) or 0})"

    if len(formula) > _LONGEST_FORMULA or _ARRAY_ARITHMETIC.search(formula):
        return None
    try:
        text = _REFERENCE.sub(values, formula.removeprefix("=").replace("$", ""))
        return _value(ast.parse(text.strip(), mode="eval").body)
    except (ValueError, TypeError, SyntaxError, LookupError, ArithmeticError, RecursionError):
        return None


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.UnaryOp(op=sign, operand=operand):
            return float(_OPERATORS[type(sign)](_value(operand)))
        case ast.BinOp(left=left, op=sign, right=right) | ast.Compare(left=left, ops=[sign], comparators=[right]):
            return float(_OPERATORS[type(sign)](_value(left), _value(right)))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return _FUNCTIONS[name]([_value(argument) for argument in arguments])
    raise ValueError(node)
