"""The commands that take a study."""

from collections.abc import Callable
from typing import Annotated

import typer

import calib
from calib.cli.arguments import AllowPython, Method, Scheduler, StudyPath, Values, Verify, Workers, assignments, loaded
from calib.cli.delivery import Delivery, delivered
from calib.cli.vary import blaming_vary, choices

_COMMANDS = {
    "analyze": ("Beta for every situation and limit state.", "calib analyze eurocode.toml --set gamma_Q=1.7"),
    "design": ("The size, and the factors, that reach the target beta.", "calib design tie-rod.toml"),
    "calibrate": ("The factors that serve a whole portfolio best.", "calib calibrate eurocode.toml --csv rows.csv"),
    "assess": ("What tests, proof loads, inspections and time do to beta.", "calib assess slab.toml"),
}
_EXIT_CODES = "Exit codes: 0 done; 1 a verdict is not 'meets', with --strict; 2 bad input; 3 some row has no answer."


def register(app: typer.Typer) -> None:
    for task, (purpose, example) in _COMMANDS.items():
        app.command(task, help=purpose, epilog=f"Example: {example}\n\n{_EXIT_CODES}")(delivered(_command(task)))
    app.command(epilog="Example: calib compare eurocode-6-10ab.toml")(delivered(compare))
    app.command(epilog="Example: calib sweep eurocode.toml --vary target.beta=3.3,3.8,4.3")(delivered(sweep))


def _command(task: str) -> Callable[..., Delivery]:
    def run(
        study: StudyPath,
        method: Method = None,
        verify: Verify = None,
        seed: Annotated[int | None, typer.Option(metavar="N", help="The seed for sampling.")] = None,
        samples: Annotated[float | None, typer.Option(metavar="N", help="The budget of samples for each row.")] = None,
        cov: Annotated[str | None, typer.Option(metavar="V", help="Sample until P_f has this CoV (0.025).")] = None,
        values: Values = None,
        strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 unless every verdict is 'meets'.")] = False,
        trace: Annotated[bool, typer.Option("--trace", help="Add the Rackwitz-Fiessler iteration table.")] = False,
        sensitivities: Annotated[
            bool,
            typer.Option(
                "--sensitivities", help="Add the change of beta with each mean, standard deviation and constant."
            ),
        ] = False,
        hand: Annotated[
            bool | None,
            typer.Option(
                help="Add the hand formulas; by default up to 1,000 rows.", hidden=task != "design", show_default=False
            ),
        ] = None,
        rows: Annotated[int | None, typer.Option(metavar="N", min=1, help="Print up to so many rows.")] = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        allow_python: AllowPython = False,
    ) -> Delivery:
        from calib.api.study import model_of

        read = loaded(study, values, allow_python)
        model = model_of(read)
        strict = strict or bool(model.sections.analysis.strict)
        if strict and not any(target for state in model.limit_states.values() for target in state.target.targets):
            raise model.error("target", "--strict needs a verdict, and there is no target. Add [target].")
        options = {"method": method, "verify": verify, "seed": seed, "samples": samples, "cov": cov, "hand": hand}
        options |= {"workers": workers, "scheduler": scheduler}
        result = getattr(calib, task)(read, **options, trace=trace or None, sensitivities=sensitivities or None)
        return Delivery(result, rows, strict and bool(result.summary.below or result.summary.unclear))

    return run


def compare(
    study: StudyPath,
    method: Method = None,
    verify: Verify = None,
    values: Values = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_python: AllowPython = False,
) -> Delivery:
    """The study's rules and factors beside its [alternatives]."""
    read = loaded(study, values, allow_python)
    return Delivery(calib.compare(read, method=method, verify=verify, workers=workers, scheduler=scheduler))


def sweep(
    study: StudyPath,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=A,B,C", help="A name as for --set, and its values. Repeat it for a grid.")
    ],
    method: Method = None,
    verify: Verify = None,
    values: Values = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    allow_python: AllowPython = False,
) -> Delivery:
    """How the calibrated factors move with some assumptions."""
    grid: dict[str, list[str]] = {}
    for text in vary:
        ((name, listed),) = assignments([text], "--vary").items()
        grid.setdefault(name, []).extend(choices(str(listed)))
    read = loaded(study, values, allow_python)
    with blaming_vary(grid):
        return Delivery(calib.sweep(read, grid, method=method, verify=verify, workers=workers, scheduler=scheduler))
