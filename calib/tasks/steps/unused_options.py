"""Options that a task does not act on. Those under [analysis] pass, since one study serves several tasks."""

from collections.abc import Iterator, Mapping

from calib.errors import located
from calib.findings import Code, Finding
from calib.reliability.methods import find_method
from calib.reliability.settings import Settings
from calib.study.model import Model

_TASKS_WITHOUT_ROWS = ("compare", "sweep")


def unused_options(task: str, model: Model, options: Mapping[str, object], settings: Settings) -> Iterator[Finding]:
    for name, cause in _causes(task, model, settings).items():
        # A switch that is turned off asks for nothing.
        if options.get(name) is not None and options[name] is not False:
            yield unused_option(name, cause)


def unused_option(name: str, cause: str) -> Finding:
    return Finding(Code.UNUSED_OPTION, f"--{name}", located("option", name, f"this has no effect, since {cause}"))


def _causes(task: str, model: Model, settings: Settings) -> dict[str, str]:
    """For each option that would have no effect here, why not."""
    causes = {}
    samples_actions = task == "assess" and model.decision is not None
    if not find_method(settings.method).is_sampled and not samples_actions:
        cause = f"{settings.method} does not sample."
        if settings.verify == "off":
            causes["seed"] = f"{settings.method} does not sample, and the checks are off."
        else:
            cause += " The check has a budget and a CoV of its own."
        cause += " To sample, use --method auto."
        causes |= dict.fromkeys(("samples", "cov"), cause)
    if not settings.trace:
        causes["start"] = "it is where the iteration table starts. Add --trace."
    if task != "design":
        causes["hand"] = "only `design` has hand formulas."
    elif model.evidence or model.has_events:
        causes["hand"] = "the hand formulas know no evidence and no time."
    if task in _TASKS_WITHOUT_ROWS:
        cause = f"`{task}` gives no rows. Use `calib calibrate` on one of its studies."
        causes |= dict.fromkeys(("trace", "start", "sensitivities"), cause)
    return causes
