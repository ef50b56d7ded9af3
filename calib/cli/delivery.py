"""The options that say where a result goes, which every command has."""

import inspect
import shlex
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.cli.output import ExitCode, complain, emit, working
from calib.cli.repeats import repeated_options
from calib.findings import INCOMPLETE, Code, Finding
from reports.files import WriteError, check_writable

if TYPE_CHECKING:
    from calib.api.report import Report


@dataclass(frozen=True)
class Delivery:
    result: "Report"
    rows: int | None = None
    unmet: bool = False
    """Whether `--strict` fails."""


def _outputs(
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the full report as one web page.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the full report as a workbook.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every row as CSV.")] = None,
) -> dict[str, Path | None]:
    """The file for each `to_...` method of a result."""
    return {"csv": csv, "html": html, "excel": xlsx}


def _check(outputs: list[Path], arguments: dict[str, Any]) -> None:
    """Before the computation, which may be long."""
    places = [path.resolve() for path in outputs]
    if twice := [path for path, place in zip(outputs, places, strict=True) if places.count(place) > 1]:
        raise WriteError(f"{twice[0]}: two outputs have one name. Give each its own.")
    inputs = [value for value in arguments.values() if isinstance(value, Path)]
    for path in outputs:
        check_writable(path, inputs)
    # The study is read a first time only where that can tell something: an input exists, and is no web page.
    if arguments.get("study") and any(path.is_file() and path.suffix.lower() != ".html" for path in outputs):
        from calib.api.study import model_of
        from calib.cli.arguments import loaded

        study = loaded(arguments["study"], arguments.get("values"), arguments.get("allow_python", False))
        for path in outputs:
            check_writable(path, model_of(study).files)


def _with_unused_options(result: "Report", context: typer.Context, *, prints_rows: bool) -> "Report":
    findings = list(repeated_options(sys.argv[1:], context.command.params))
    if not prints_rows:
        findings.append(Finding(Code.UNUSED_OPTION, "--rows", "--rows has no effect, since --json prints every row."))
    if not findings or context.command.name == "targets":  # Its tables have no place for warnings.
        complain(*(finding.text for finding in findings), prefix="Warning")
        return result
    from calib.api.added_findings import with_findings  # It loads the solvers.

    return with_findings(result, findings)


def delivered(command: Callable[..., Delivery]) -> Callable[..., None]:
    """Give a command the output options, and deliver what it returns."""
    added = inspect.signature(_outputs).parameters

    @wraps(command)
    def run(context: typer.Context, **arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in added}
        files = {kind: path for kind, path in _outputs(**options).items() if path}
        begun = time.time()
        with working():
            _check(list(files.values()), arguments)
            delivery = command(**arguments)
        result = replace(delivery.result, _moment=begun, _command=shlex.join(["calib", *sys.argv[1:]]))
        result = _with_unused_options(result, context, prints_rows=delivery.rows is None or not options["as_json"])
        emit(options["as_json"], result.to_dict, lambda: result._document(delivery.rows))
        with working():
            for kind, path in files.items():
                getattr(result, f"to_{kind}")(path)
        if not result.complete:
            reasons = (finding.text for finding in result.findings if finding.code in INCOMPLETE)
            complain(next(reasons, "some rows have no answer."), prefix="Incomplete")
            raise typer.Exit(ExitCode.NO_ANSWER)
        if delivery.unmet:
            raise typer.Exit(ExitCode.NOT_MET)

    own = list(inspect.signature(command).parameters.values())
    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (context, *own, *added.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
