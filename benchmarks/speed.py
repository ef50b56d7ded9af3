"""Speed and memory, each as a ratio to a peer in the same run, with the answers compared.

Usage: python benchmarks/speed.py [NAME ...], where a name is that of a function in BENCHMARKS.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import peer

import calib
from calib.examples import example_path

Row = tuple[str, str, str]
"""The work, the figure, and the goal."""

_Value = TypeVar("_Value")
SITUATIONS = 100_000
PEER_SOLVES = 2000
COMMAND = [sys.executable, "-m", "calib"]

_PEAK = """
import sys
{code}
try:
    print(next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1], file=sys.stderr)
except OSError:
    print("nan", file=sys.stderr)
"""


def timed(work: Callable[[], _Value], repeats: int = 3) -> tuple[float, _Value]:
    """The best of some runs, since noise only ever adds time."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value


def process(*command: str, repeats: int = 7) -> float:
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats)[0]


def peak_megabytes(code: str) -> float:
    """Of a process of its own; NaN where the system does not tell."""
    done = subprocess.run([sys.executable, "-c", _PEAK.format(code=code)], check=True, capture_output=True, text=True)
    return float(done.stderr.split()[-1]) / 1024


def sections(count: int, *, designed: bool = False) -> dict[str, Any]:
    return {
        "variables": {name: {"dist": family, "mean": 1, "cov": cov} for name, (family, cov) in peer.VARIABLES.items()},
        "limit_states": {"g": peer.FORMULA},
        "situations": {"a": {"from": 0.1, "to": 0.9, "count": count} if count > 1 else [0.5]},
        **(
            {"design": {"parameter": "z"}, "target": {"beta": peer.TARGET}}
            if designed
            else {"constants": {"z": peer.Z}}
        ),
    }


def agree(ours: Any, theirs: Any, tolerance: float = 1e-3) -> None:
    if not (worst := np.abs(np.asarray(ours) - np.asarray(theirs)).max()) <= tolerance:
        raise SystemExit(f"The answers differ by {worst:.2g}.")


def by_threads(work: Callable[[int], Any], figure: Callable[[float], float]) -> tuple[str, float, Any]:
    """A ratio for one thread and for all, the time for one, and the result."""
    # In turns, so that a slow spell of the machine falls on both.
    runs = [timed(partial(work, workers), 1) for _ in range(5) for workers in (1, os.cpu_count() or 1)]
    (one, every), result = (min(seconds for seconds, _ in runs[start::2]) for start in (0, 1)), runs[0][1]
    return f"{figure(one):.3g} ({figure(every):.3g})", one, result


def analyze() -> Iterator[Row]:
    study, solver = calib.Study(**sections(SITUATIONS)), peer.standard_solver()
    shares, step = np.linspace(0.1, 0.9, SITUATIONS), SITUATIONS // PEER_SOLVES
    seconds, theirs = timed(lambda: [solver.beta(peer.Z, a) for a in shares[::step]])
    strict = np.array([solver.beta(peer.Z, a, strict=True) for a in shares[::step]])
    early = np.count_nonzero(np.abs(strict - theirs) > 1e-3)
    yield "Timed solves of OpenTURNS that stop too early", f"{early} of {PEER_SOLVES:,}", ""
    for verify, goal in (("off", 60), ("auto", 25)):
        ratios, one, frame = by_threads(
            lambda workers, verify=verify: calib.analyze(study, verify=verify, workers=workers).to_frame(),
            lambda ours: seconds * step / ours,
        )
        agree(frame["beta"][::step], strict)
        yield f"analyze, checks {verify}: times OpenTURNS' rate", ratios, f"≥ {goal}"
        if verify == "off":
            bare, betas = timed(lambda: peer.bare_numpy(shares))
            agree(frame["beta"], betas)
            yield "analyze, checks off: times a bare NumPy loop's time", f"{one / bare:.3g}", "≤ 3"
            yield (
                "µs a situation: calib, bare loop, OpenTURNS",
                ", ".join(f"{1e6 * each / SITUATIONS:.3g}" for each in (one, bare, seconds * step)),
                "",
            )


def design() -> Iterator[Row]:
    study, solver = calib.Study(**sections(SITUATIONS, designed=True)), peer.standard_solver()
    step = 5 * SITUATIONS // PEER_SOLVES
    seconds, theirs = timed(lambda: [solver.size(a) for a in np.linspace(0.1, 0.9, SITUATIONS)[::step]])
    ratios, _, frame = by_threads(
        lambda workers: calib.design(study, verify="off", workers=workers).to_frame(),
        lambda ours: seconds * step / ours,
    )
    agree(frame["design_parameter"][::step], theirs)
    yield "design, checks off: times OpenTURNS' rate in a secant search", ratios, "≥ 100"


def calibrate() -> Iterator[Row]:
    study = calib.example("eurocode")
    today = calib.analyze(study, verify="off").to_frame()
    names = ["theta_R", "R", "theta_E", "G", "P", "theta_Q", "Q"]
    formula = "z * theta_R * R - theta_E * ((1 - a_Q) * (a_G * G + (1 - a_G) * P) + a_Q * theta_Q * Q)"
    typed = tomllib.loads(example_path("eurocode").read_text(encoding="utf-8"))
    solvers, jobs = {}, []
    columns = (today[f"situation.{axis}"] for axis in ("material", "load", "a_G", "position"))
    for material, load, a_g, position, z in zip(*columns, today["design_parameter"], strict=True):
        case = {**typed["situations"]["material"][material], **typed["situations"]["load"][load]}
        if (material, load) not in solvers:
            keys = [{**typed["variables"][name], **case.get(name, {})} for name in names]
            distribution = peer.joint([(each["dist"], each["mean"], each["mean"] * each["cov"]) for each in keys])
            solvers[material, load] = peer.Solver(formula, names, ["z", "a_Q", "a_G"], distribution)
        jobs.append((solvers[material, load], z, case["a_Q_min"] + position * (case["a_Q_max"] - case["a_Q_min"]), a_g))
    seconds, _ = timed(lambda: [solver.beta(*values) for solver, *values in jobs])
    agree(today["beta"], [solver.beta(*values, strict=True) for solver, *values in jobs])
    ratios = by_threads(
        lambda workers: calib.calibrate(study, verify="off", workers=workers).to_frame(), lambda ours: ours / seconds
    )[0]
    yield "The Eurocode calibration, rounding included: times OpenTURNS' time for one pass", ratios, "< 1"


def monte_carlo() -> Iterator[Row]:
    study, samples = calib.Study(**sections(1)).with_values({"z": 2.0}), 4_000_000
    seconds, theirs = timed(lambda: peer.standard_solver().monte_carlo(samples // 4, 2.0, 0.5))
    options: dict[str, Any] = {"method": "monte-carlo", "verify": "off", "cov": 1e-9}
    ratios, _, result = by_threads(
        lambda workers: calib.analyze(study, samples=samples, workers=workers, **options),
        lambda ours: 4 * seconds / ours,
    )
    agree(result.to_frame()["pf"], theirs, 5 * np.sqrt(theirs * 4 / samples))
    yield "Monte Carlo: times OpenTURNS' samples a second", ratios, "≥ 3"
    code = f"import calib; calib.analyze(calib.Study(**{sections(1)}), samples=10**8, **{options})"
    yield "Monte Carlo, 1e8 samples: MB", f"{peak_megabytes(code):.0f}", "< 300"


def small() -> Iterator[Row]:
    study, solver = calib.Study(**sections(1)), peer.standard_solver()
    event = solver.event(peer.Z, 0.5)
    seconds, theirs = timed(lambda: solver.beta_by_form_class(event), 30)
    ours, result = timed(lambda: calib.analyze(study, verify="off"), 30)
    agree(result.summary["beta_min"], theirs)
    yield "One problem, checks off: times the time of OpenTURNS' FORM class", f"{ours / seconds:.3g}", "< 1"


def start_up() -> Iterator[Row]:
    base = process(sys.executable, "-c", "import numpy, scipy.special")
    whole = process(*COMMAND, "analyze", str(example_path("lognormal-gumbel")))
    yield "calib analyze, whole process: times importing NumPy and scipy.special", f"{whole / base:.3g}", "< 3"
    yield "calib --help: the same", f"{process(*COMMAND, '--help') / base:.3g}", "< 1"


def scale() -> Iterator[Row]:
    seconds = []
    for count, most in ((SITUATIONS, 500), (10 * SITUATIONS, 1500)):
        study = calib.Study(**sections(count))
        seconds.append(timed(lambda study=study: calib.analyze(study, verify="off", workers=1).to_frame())[0])
        code = f"import calib; calib.analyze(calib.Study(**{sections(count)}), verify='off').to_frame()"
        yield f"{count:,} situations: MB", f"{peak_megabytes(code):.0f}", f"< {most}"
    ratios = by_threads(
        lambda workers: calib.analyze(study, verify="off", workers=workers).to_frame(), lambda ours: ours
    )[0]
    yield "1,000,000 situations: seconds", ratios, ""
    yield "1,000,000 situations: times the time for 100,000", f"{seconds[1] / seconds[0]:.3g}", "< 12"


def variables() -> Iterator[Row]:
    """The loads share one total, so that the iterations are about the same in number."""

    def seconds(count: int, situations: int) -> float:
        loads = {f"Q{number}": calib.Lognormal(mean=1 / count, cov=0.05) for number in range(1, count)}
        study = calib.Study(
            variables={"R": calib.Lognormal(mean=1, cov=0.15), **loads},
            limit_states={"g": f"z * R - ({' + '.join(loads)})"},
            situations={"z": np.linspace(1.5, 2, situations)},
        )
        return timed(lambda: calib.analyze(study, verify="off", workers=1), 5)[0]

    ratios = [seconds(200, situations) / seconds(20, situations) for situations in (1, 5000, 50_000)]
    yield (
        "200 variables: times the time for 20, with 1, 5,000 and 50,000 situations",
        ", ".join(f"{each:.3g}" for each in ratios),
        "≤ 10",
    )


def assess() -> Iterator[Row]:
    text = """
        [variables]
        R = { dist = "lognormal", mean = "capacity", cov = 0.2 }
        G = { dist = "normal", mean = 90, cov = 0.07 }
        Q = { dist = "gumbel", mean = 60, cov = 0.2, period = 1 }
        [limit_states]
        bending = "R - G - Q"
        [[evidence]]
        kind = "holds"
        condition = "R > G + 140"
        [target]
        beta = 3.3
        period = 15
        [situations]
        capacity = """
    with tempfile.TemporaryDirectory() as folder:
        one, many = Path(folder, "one.toml"), Path(folder, "many.toml")
        one.write_text(text + "[300]")
        many.write_text(text + "{ from = 260, to = 400, count = 1000 }")
        start = process(*COMMAND, "targets")  # It loads the libraries, and computes nothing.
        single = process(*COMMAND, "assess", str(one))
        code = f"import calib; calib.assess(calib.load({str(many)!r})).to_frame()"
        seconds, megabytes = timed(lambda: peak_megabytes(code), 1)
    yield "assess, one proof load: times the start-up of the command", f"{single / start:.3g}", "< 3"
    yield "assess, 1,000 members: times one member", f"{seconds / single:.3g}", "< 60"
    yield "assess, 1,000 members: MB", f"{megabytes:.0f}", "< 1000"


BENCHMARKS = (analyze, design, calibrate, monte_carlo, small, start_up, scale, variables, assess)

if __name__ == "__main__":
    for package in ("calib", "targets", "reports"):  # As pip does; the peers have their bytecode too.
        compileall.compile_dir(Path(calib.__file__).parent.with_name(package), quiet=1)
    print(f"| Work | One thread (all {os.cpu_count()}) | Goal |\n|---|---|---|")
    for benchmark in BENCHMARKS:
        for row in benchmark() if benchmark.__name__ in sys.argv[1:] or len(sys.argv) == 1 else ():
            print(f"| {' | '.join(row)} |", flush=True)
