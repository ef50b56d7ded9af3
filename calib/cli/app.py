"""The commands, and what becomes of each kind of failure."""

import sys
import traceback
from typing import Annotated

import typer

import calib
from calib.cli import example, fit, formats, study, targets
from calib.cli.delivery import delivered
from calib.cli.output import ExitCode, complain
from calib.cli.streams import tolerate_closed_pipes
from calib.errors import StudyError
from reports.files import WriteError

app = typer.Typer(
    help="Structural reliability, and the calibration of load and resistance factors.",
    epilog="To start: calib example eurocode && calib calibrate eurocode.toml",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
study.register(app)
app.command(epilog="Example: calib fit cores.csv --column f_c --dist lognormal")(delivered(fit.fit))
targets.register(app)
app.command(epilog="Example: calib example eurocode")(example.example)
app.command(epilog="Example: calib library")(delivered(example.library))
app.command(epilog="Example: calib convert eurocode.toml eurocode.xlsx")(formats.convert)
app.command(epilog="Example: calib schema > study.schema.json")(formats.schema)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"calib {calib.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


def run() -> None:
    tolerate_closed_pipes()
    try:
        app(prog_name="calib")
    except (StudyError, WriteError) as error:
        complain(*(error.problems if isinstance(error, StudyError) else [str(error)]))
        sys.exit(ExitCode.BAD_INPUT)
    except MemoryError:
        complain("the study does not fit in memory. Use fewer situations, variables or limit states at a time.")
        sys.exit(ExitCode.BAD_INPUT)
    except Exception:
        # Python's own exit code 1 would read as a verdict.
        traceback.print_exc()
        complain("this is a fault in calib, not in your study. Please report it with the lines above.")
        sys.exit(ExitCode.FAULT)
