"""`calib targets` and `calib optimum`."""

from pathlib import Path
from typing import Annotated

import typer

import calib
from calib.cli.arguments import AllowPython, Method, Values, assignments, loaded
from calib.cli.delivery import Delivery, delivered
from calib.errors import StudyError

_TARGETS_EXAMPLES = """Examples:

\b
  calib targets                                  list the standards
  calib targets NEN8700                          print a table, or one of your own: annex.toml
  calib targets EN1990 class=RC2 --period 100    look up one value
  calib targets --beta 4.7 --period 1 --to 50    convert to another period
  calib targets --period 15                      all standards side by side"""
_OPTIMUM_EXAMPLE = "Example: calib optimum tie-rod.toml --safety-cost 0.01 --failure-cost 50 --lethality 0.05"


def _number(help_: str, metavar: str = "X") -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar=metavar, help=help_, show_default=False)
    return option


def register(app: typer.Typer) -> None:
    app.command(epilog=_TARGETS_EXAMPLES, context_settings={"ignore_unknown_options": True})(delivered(targets))
    app.command(epilog=_OPTIMUM_EXAMPLE)(delivered(optimum))


def targets(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STANDARD] [KEY=VALUE]...", help="A table, and the keys of one value."),
    ] = None,
    period: Annotated[float | None, _number("The reference period.", "YEARS")] = None,
    beta: Annotated[float | None, _number("A beta to convert, or one within a printed range.")] = None,
    pf: Annotated[float | None, _number("A failure probability to convert.")] = None,
    to: Annotated[float | None, _number("The period to convert to.", "YEARS")] = None,
    independence: Annotated[float | None, _number("Years after which failures are independent (1).", "YEARS")] = None,
) -> Delivery:
    """The standards' target reliabilities, and changes of reference period."""
    given = _joined(words or [])
    standard = " ".join(word for word in given if "=" not in word) or None
    keys = assignments([word for word in given if "=" in word], "calib targets")
    if standard is None and (beta is not None or pf is not None) and not keys:
        return Delivery(calib.convert_period(beta=beta, pf=pf, period=period, to=to, independence=independence))
    if pf is not None or to is not None or independence is not None:
        raise StudyError(
            "--pf, --to and --independence convert a --beta or a --pf. For a table's value, give --period."
        )
    typed = {key: value for key, value in (("period", period), ("beta", beta)) if value is not None}
    return Delivery(calib.target_table(standard, {**keys, **typed}))


def optimum(
    safety_cost: Annotated[float, _number("The cost of one more unit of the design parameter.")],
    failure_cost: Annotated[float, _number("The cost of a failure.")],
    study: Annotated[
        Path | None, typer.Argument(help="A study; without one, lognormal R and S with a CoV of 0.3.")
    ] = None,
    model: Annotated[str, typer.Option(metavar="plain|rackwitz", help="The cost model.")] = "plain",
    fixed_cost: Annotated[float, _number("The building cost that does not depend on safety (1).")] = 1.0,
    period: Annotated[float | None, _number("The period of beta, where no study gives it.", "YEARS")] = None,
    discount_rate: Annotated[float | None, _number("A year (0 for plain, 0.035 for rackwitz).")] = None,
    upgrade_cost: Annotated[float | None, _number("For an existing structure: the fixed cost of an upgrade.")] = None,
    present: Annotated[float | None, _number("Its design parameter, where the study gives none.")] = None,
    lethality: Annotated[float | None, _number("P(death given failure), for the floor from individual risk.")] = None,
    fatalities: Annotated[float | None, _number("Expected deaths given failure, for the Life Quality Index.")] = None,
    willingness_to_pay: Annotated[float | None, _number("Society's price for a life saved.")] = None,
    log_rule: Annotated[bool, typer.Option("--log-rule", help="Add the floor 3.6 - 0.8 log T.")] = False,
    method: Method = None,
    values: Values = None,
    allow_python: AllowPython = False,
) -> Delivery:
    """A target from costs and life safety, or whether to upgrade."""
    options = {name: value for name, value in locals().items() if name not in ("study", "values", "allow_python")}
    result = calib.optimum(loaded(study, values, allow_python) if study else None, **options)
    if values and not study:
        from calib.api.added_findings import with_findings
        from calib.tasks.steps.unused_options import unused_option

        result = with_findings(result, [unused_option("set", "there is no study to set values in.")])
    return Delivery(result)


def _joined(words: list[str]) -> list[str]:
    """`--class RC2`, `--set class=RC2` and `--wind-dominant` as KEY=VALUE."""
    joined = []
    rest = [word for word in words if word != "--set"]
    while rest:
        word = rest.pop(0)
        if word.startswith("--") and "=" not in word:
            value_follows = bool(rest) and not rest[0].startswith("--") and "=" not in rest[0]
            value = rest.pop(0) if value_follows else "true"
            word = f"{word}={value}"
        joined.append(word.removeprefix("--"))
    return joined
