"""`calib convert` and `calib schema`: the formats of a study."""

from pathlib import Path
from typing import Annotated

import typer

from calib.cli.output import AsJson, emit
from reports import Document, Section, Text


def convert(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="A study: TOML, a workbook or a report.", readable=False)
    ],
    path: Annotated[Path, typer.Argument(metavar="OUT", help="The .toml or .xlsx file to write.", readable=False)],
    as_json: AsJson = False,
) -> None:
    """A study from TOML to a workbook, or back, with its tables in it."""
    from calib.tasks import convert as task

    warnings = task.convert(source, path)
    done = [Text(f"Wrote {path}."), *(Text(warning, "warning") for warning in warnings)]
    emit(
        as_json,
        lambda: {"format": 1, "task": "convert", "files": [str(path)], "warnings": list(warnings)},
        lambda: Document("Convert", [Section("", done)]),
    )


def schema(as_json: Annotated[bool, typer.Option("--json", help="The schema is JSON in any case.")] = False) -> None:
    """The JSON Schema of a study file, for completion in editors."""
    from calib.files.json_schema import study_schema

    emit(True, study_schema, lambda: Document("", []))
