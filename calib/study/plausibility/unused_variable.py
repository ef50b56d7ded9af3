"""A variable that nothing uses."""

import re
from collections.abc import Iterator, Mapping

from calib.errors import listed
from calib.findings import Code
from calib.study.batch import Batch
from calib.study.model import Model
from calib.study.plausibility.roles import LOAD, is_named_as_permanent, role_by_fractile, role_by_name, stated_role
from calib.study.plausibility.slip import Slip

_NO_USES = frozenset(
    {"title", "constants", "variables", "correlations", "formulas", "limit_states", "situations", "target", "analysis"}
)
"""The sections in which a mention does not make a variable count. The limit states know their own variables."""


def unused_variables(batch: Batch) -> Iterator[Slip]:
    model = batch.model
    in_limit_states = {name for state in model.limit_states.values() for name in state.variables}
    unused = [name for name in model.variables if name not in in_limit_states]
    if not unused:
        return
    yield from _loads_of_rules_alone(batch, unused)
    mentioned = _mentioned_elsewhere(model, _NO_USES)
    unused = [name for name in unused if name not in mentioned]
    if not unused:
        return
    it = "it" if len(unused) == 1 else "them"
    message = (
        f"no limit state, rule or evidence uses {listed(unused)}, so β does not depend on {it}. "
        f"A term may be missing from g: add {it} there, or delete {it}."
    )
    # A forgotten load raises β.
    unsafe = any(_is_load(batch, name) for name in unused)
    yield Slip(Code.UNUSED_VARIABLE, f"variables.{unused[0]}", message, tuple(model.limit_states), unsafe)


def _loads_of_rules_alone(batch: Batch, names: list[str]) -> Iterator[Slip]:
    """The member is sized for such a load, and never has to carry it."""
    model = batch.model
    in_rules = model.graph.symbols(*(rule.margin for rule in model.rules))
    mentioned = _mentioned_elsewhere(model, _NO_USES | {"design", "alternatives"})
    loads = [name for name in names if name in in_rules and name not in mentioned and _is_load(batch, name)]
    if loads:
        message = (
            f"the design rules count {listed(loads)} among the loads, but no limit state does, which raises β. "
            "A term may be missing from g: add it there."
        )
        yield Slip(Code.UNUSED_VARIABLE, f"variables.{loads[0]}", message, tuple(model.limit_states), unsafe=True)


def _is_load(batch: Batch, name: str) -> bool:
    role = stated_role(batch.model, name) or role_by_fractile(batch, name) or role_by_name(name)
    return role == LOAD or (not role and is_named_as_permanent(name))


def _mentioned_elsewhere(model: Model, ignored_sections: frozenset[str]) -> set[str]:
    """In rules, evidence, alternatives and the like, or in the named formulas that these use.

    This reads the study as typed, since an alternative is linked only when it is compared.
    """
    as_typed = model.definition.sections_as_typed
    typed = {str(section).lower(): content for section, content in as_typed.items() if content is not None}
    names = _words([content for section, content in typed.items() if section not in ignored_sections])
    for section in ("variables", "limit_states"):
        for entry in typed.get(section, {}).values():
            if isinstance(entry, Mapping):
                names |= _words([value for value in entry.values() if isinstance(value, Mapping)])
    formulas = {str(name).partition("(")[0].strip(): text for name, text in typed.get("formulas", {}).items()}
    while used := names & set(formulas):
        names |= _words([formulas.pop(name) for name in used])
    return names


def _words(content: object) -> set[str]:
    if isinstance(content, Mapping):
        return _words([value for key, value in content.items() if key != "label"])
    if isinstance(content, list | tuple):
        return set().union(*map(_words, content))
    return set(re.findall(r"[\w\u0300-\u036f]+", content)) if isinstance(content, str) else set()
