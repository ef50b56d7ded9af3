"""The option `--vary` of `calib sweep`."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from calib.errors import StudyError


def choices(text: str) -> list[str]:
    """The values between commas. A comma within brackets belongs to its value, as in [0, inf] or min(a, b)."""
    values, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]


@contextmanager
def blaming_vary(names: Collection[str]) -> Iterator[None]:
    """A sweep sets each value as `--set` does, but a fault in one was typed after `--vary`."""
    try:
        yield
    except StudyError as error:
        problems = error.problems
        for name in names:
            problems = tuple(problem.replace(f"--set {name}:", f"--vary {name}:") for problem in problems)
        if problems == error.problems:
            raise
        raise StudyError(*problems) from None
