"""Options, and names after `--set`, that a command line gives more than once. The last one counts."""

from collections.abc import Iterator, Sequence
from typing import Any

from calib.errors import listed
from calib.findings import Code, Finding


def repeated_options(words: Sequence[str], parameters: Sequence[Any]) -> Iterator[Finding]:
    """``parameters`` are those of the command, as its parser has them."""
    given: dict[str, list[str]] = {}
    for name, value in _assigned(words, parameters):
        given.setdefault(name, []).append(value)
    for name, values in given.items():
        if overruled := [value for value in dict.fromkeys(values) if value != values[-1]]:
            text = f"{name} is given more than once. Only {values[-1]} counts, and not {listed(overruled, 'or')}."
            way_out = " For several values, use `calib sweep --vary`." if name.startswith("--set ") else ""
            yield Finding(Code.UNUSED_OPTION, name, text + way_out)


def _assigned(words: Sequence[str], parameters: Sequence[Any]) -> Iterator[tuple[str, str]]:
    """Each thing that can have one value alone, with the value that it is given."""
    by_spelling = {spelling: each for each in parameters for spelling in (*each.opts, *each.secondary_opts)}
    takes_keys = any(each.nargs == -1 for each in parameters)
    rest = iter(words)
    for word in rest:
        spelling, equals, value = word.partition("=")
        option = by_spelling.get(spelling) if spelling.startswith("-") else None
        if option is None:
            if equals and takes_keys:  # As in `calib targets EN1990 class=RC2`.
                yield spelling.removeprefix("--"), value
        elif option.is_flag:
            yield option.opts[0], spelling
        else:
            value = value if equals else next(rest, "")
            if spelling == "--set":
                name, _, value = value.partition("=")
                yield f"--set {name.strip()}", value.strip()
            elif not option.multiple:
                yield option.opts[0], value
