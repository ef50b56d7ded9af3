"""A limit state written out as a design equation, with factors on its variables."""

from collections.abc import Mapping
from typing import NamedTuple

from calib.formulas.parse import BINDING, UNARY, Formula

_ATOM = 9
"""The binding of a name, a number or a call: tighter than any operator."""

_LONGEST = 2000
"""Characters of an equation that anyone would read."""

_LEFT_ASSOCIATIVE = ("+", "-", "*", "/", "and", "or")
_ASSOCIATIVE = ("+", "*")


class _Expression(NamedTuple):
    text: str
    binding: int
    terms: tuple[tuple[int, str], ...] = ()
    """For a sum: each term with its sign."""

    def bracketed(self, least_binding: int) -> str:
        """The text, in brackets if it binds less tightly than this."""
        return self.text if self.binding >= least_binding else f"({self.text})"

    def signed_terms(self, sign: int) -> tuple[tuple[int, str], ...]:
        """What this adds to a sum in which it has this sign."""
        if not self.terms:
            return ((sign, self.bracketed(BINDING["+"])),)
        return tuple((sign * term_sign, text) for term_sign, text in self.terms)


def design_equation(g: Formula, formulas: Mapping[str, Formula], factors: Mapping[str, str]) -> str | None:
    """A rule of a study, "capacity >= demand". ``formulas`` are written out; ``factors`` multiply their names.

    None if the text would be too long to read.
    """
    try:
        whole = _written(g, formulas, factors, {})
    except (OverflowError, RecursionError):
        return None
    terms = whole.terms or ((1, whole.text),)
    capacity = " + ".join(text for sign, text in terms if sign > 0)
    demand = " + ".join(text for sign, text in terms if sign < 0)
    return f"{capacity or 0} >= {demand or 0}"


def _written(
    formula: Formula, formulas: Mapping[str, Formula], factors: Mapping[str, str], done: dict[str, _Expression]
) -> _Expression:
    """``done`` holds the named formulas that have been written out already."""
    stack: list[_Expression] = []
    for kind, value in formula.steps:
        if kind == "number":
            stack.append(_Expression(f"{value:.12g}", _ATOM if float(value) >= 0 else UNARY))
        elif kind != "name":
            arguments = [stack.pop() for _ in range(int(value))][::-1]
            stack.append(_applied(kind, arguments))
        elif value in formulas:
            name = str(value)
            if name not in done:
                done[name] = _written(formulas[name], formulas, factors, done)
            stack.append(done[name])
        else:
            stack.append(_factored(str(value), factors))
        if len(stack[-1].text) > _LONGEST:
            raise OverflowError
    return stack[0]


def _factored(name: str, factors: Mapping[str, str]) -> _Expression:
    if name in factors:
        return _Expression(f"{factors[name]} * {name}", BINDING["*"])
    return _Expression(name, _ATOM)


def _applied(operation: str, arguments: list[_Expression]) -> _Expression:
    if operation == "neg":
        return _Expression(f"-{arguments[0].bracketed(UNARY)}", UNARY, arguments[0].signed_terms(-1))
    if operation not in BINDING:
        return _Expression(f"{operation}({', '.join(argument.text for argument in arguments)})", _ATOM)
    (left, right), binding = arguments, BINDING[operation]
    left_text = left.bracketed(binding if operation in _LEFT_ASSOCIATIVE else binding + 1)
    right_text = right.bracketed(binding if operation in _ASSOCIATIVE else binding + 1)
    text = f"{left_text}^{right_text}" if operation == "^" else f"{left_text} {operation} {right_text}"
    if operation not in ("+", "-"):
        return _Expression(text, binding)
    right_sign = -1 if operation == "-" else 1
    return _Expression(text, binding, left.signed_terms(1) + right.signed_terms(right_sign))
