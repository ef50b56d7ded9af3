"""The histories that the processes draw."""

import numpy as np
import pytest
from scipy import stats

import calib
from calib.api.study import model_of
from calib.reliability.time.processes import GivenStep, is_multiple
from calib.study.batch import Batch
from calib.study.load_cases import load_cases


def processes_with(**pulses):
    """Each load is standard normal in a pulse."""
    loads = {name: calib.Normal(mean=0, std=1, period=pulse, pulse=pulse) for name, pulse in pulses.items()}
    study = calib.Study(
        variables=loads, limit_states={"g": " - ".join(["9", *pulses])}, target={"beta": 3, "period": 50}
    )
    batch = Batch.whole(model_of(study))
    return load_cases(batch)[0].processes(batch)


def whole_history(processes, steps, samples, given=None):
    runs = list(processes.history(steps, samples, np.random.default_rng(0), given))
    return {name: np.vstack([run[name] for run in runs]) for name in processes.loads}


@pytest.mark.parametrize(
    ("longer", "shorter", "nests"), [(5, 1, True), (1, 1 / 12, True), (0.25, 1 / 365, True), (5, 2, False)]
)
def test_pulses_nest_if_one_is_a_multiple_of_the_other(longer, shorter, nests):
    assert is_multiple(np.array(longer), np.array(shorter)) == nests


@pytest.mark.parametrize("samples", [10, 40_000], ids=["in one run", "in runs that cut pulses"])
def test_a_load_changes_when_its_pulse_ends_and_only_then(samples):
    history = whole_history(processes_with(A=5, B=1), 20, samples)
    changes = {name: np.flatnonzero(np.diff(values, axis=0).any(axis=1)) + 1 for name, values in history.items()}
    assert changes["A"].tolist() == [5, 10, 15]
    assert changes["B"].tolist() == list(range(1, 20))


def test_a_given_step_sets_the_whole_pulse_that_it_lies_in():
    given = GivenStep(np.array([7, 0]), {"A": np.array([50.0, 60.0]), "B": np.array([70.0, 80.0])})
    history = whole_history(processes_with(A=5, B=1), 20, 2, given)
    assert np.flatnonzero(history["A"][:, 0] == 50).tolist() == [5, 6, 7, 8, 9]
    assert np.flatnonzero(history["A"][:, 1] == 60).tolist() == [0, 1, 2, 3, 4]
    assert np.flatnonzero(history["B"][:, 0] == 70).tolist() == [7]


def test_the_fastest_load_can_be_taken_by_its_maxima_over_the_next_pulse():
    processes = processes_with(A=5, B=0.25)
    assert processes.fastest() == "B"
    by_maxima = processes.by_maxima_of("B", 50)
    assert by_maxima.steps_in(50) == 10
    median = by_maxima.loads["B"].distribution.from_normal(np.zeros(1))
    assert median == pytest.approx(stats.norm.ppf(0.5 ** (1 / 20)))


def test_of_equal_pulses_none_is_the_fastest():
    assert processes_with(A=1, B=1, C=5).fastest() is None
