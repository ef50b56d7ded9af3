"""The limit states, rules and named formulas of a study, to be set as mathematics."""

from collections.abc import Iterator, Mapping

from calib.errors import listed
from calib.formulas.parse import Formula
from calib.study.model import Model
from reports import Block, Equation, Text

_MOST_FORMULAS = 300


def formula_blocks(model: Model) -> Iterator[Block]:
    entries = model.sections.limit_states
    equations = [
        _definition(f"limit state {name}", "g", entry.g) for name, entry in entries.items() if entry and entry.g
    ]
    for number, rule in enumerate(model.sections.rules, 1):
        if rule:
            equations.append(Equation(f"rule {number}", rule.text, rule.steps))
    equations += _named_formulas(model)
    yield from equations[:_MOST_FORMULAS]
    yield from _without_formula(model)
    if len(equations) > _MOST_FORMULAS:
        yield Text(f"The study has {len(equations) - _MOST_FORMULAS:,} more formulas.", "note")
    in_rules = " In a rule, each variable stands for its nominal value." if model.rules else ""
    yield Text(f"Failure is g < 0.{in_rules}", "note")


def _definition(label: str, name: str, formula: Formula) -> Equation:
    return Equation(label, f"{name} = {formula.text}", [("name", name), *formula.steps, ("=", 2)])


def _named_formulas(model: Model) -> Iterator[Equation]:
    sections = model.sections
    kinds: Mapping[str, Mapping[str, object]] = {
        "formula": sections.formulas,
        "constant": sections.constants,
        "factor": sections.factors,
    }
    for kind, entries in kinds.items():
        for name, formula in entries.items():
            if isinstance(formula, Formula):
                label = f"{kind}, unless set otherwise" if model.portfolio.setters(name) else kind
                yield _definition(label, name, formula)


def _without_formula(model: Model) -> Iterator[Text]:
    """Systems and Python functions."""
    for name, entry in model.sections.limit_states.items():
        state = model.limit_states[name]
        if state.system:
            fails = "any of them fails" if state.system == "series" else "all of them fail"
            members = listed((member.name for member in state.members), most=50)
            yield Text(f"The limit state {name} is a {state.system} system of {members}: it fails if {fails}.")
        elif state.function:
            own_name = getattr(state.function.call, "__name__", "")
            source = entry.python if entry and isinstance(entry.python, str) else own_name
            yield Text(f"The limit state {name} is the Python function `{source or 'given'}`.")
