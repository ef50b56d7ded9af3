"""The arguments that several commands share, and reading the study that they name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import calib
from calib.errors import StudyError
from calib.reliability.methods import method_names

if TYPE_CHECKING:
    from calib.api.study import Study

StudyPath = Annotated[Path, typer.Argument(help="The study file.", show_default=False, readable=False)]
Method = Annotated[str | None, typer.Option(metavar="M", help=f"One of {', '.join(method_names())}.")]
Verify = Annotated[str | None, typer.Option(metavar="auto|all|off", help="Which rows to check in depth.")]
Values = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a constant, a factor, R.cov, target.beta or a case."),
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="The number of threads (one for each core).")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")]
AllowPython = Annotated[bool, typer.Option("--allow-python", help="Let the study run its Python code.")]


def loaded(path: Path, values: list[str] | None, allow_python: bool) -> "Study":
    return calib.load(path, values=assignments(values or [], "--set"), allow_python=allow_python)


def assignments(texts: list[str], option: str) -> dict[str, object]:
    pairs = [text.partition("=") for text in texts]
    wrong = [text for text, (name, _, value) in zip(texts, pairs, strict=True) if not (name.strip() and value.strip())]
    if wrong:
        raise StudyError(*(f"{option} {text}: write it as NAME=VALUE, with no spaces." for text in wrong))
    return {name.strip(): value.strip() for name, _, value in pairs}
