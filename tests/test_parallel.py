"""No result depends on who does the work."""

import multiprocessing
import os
import socket
import textwrap
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from math import hypot

import pytest
from support import refusal, run, write

import calib


def portfolio(count, g="z * R - a * G - (1 - a) * Q", **sections):
    variables = {
        "R": calib.Lognormal(mean=1, cov=0.1),
        "G": calib.Normal(mean=1, cov=0.1),
        "Q": calib.Gumbel(mean=1, cov=0.25),
    }
    return calib.Study(
        variables=variables,
        limit_states={"g": g},
        constants={"z": 1.7},
        situations={"a": {"from": 0.1, "to": 0.9, "count": count}},
        **sections,
    )


WORK = {
    "blocks of situations": (
        calib.analyze,
        portfolio(60_000, "min(z * R - a * G - (1 - a) * Q, 2.4 - Q)"),
        {"verify": "off"},
    ),
    "checks": (calib.analyze, portfolio(9000), {}),
    "design": (calib.design, portfolio(60_000, design={"parameter": "z"}, target={"beta": 3}), {"verify": "off"}),
    "monte carlo": (calib.analyze, portfolio(3), {"method": "monte-carlo", "verify": "off", "samples": 400_000}),
    "importance": (calib.analyze, portfolio(35), {"method": "importance", "verify": "off", "cov": 0.1}),
    "subset": (calib.analyze, portfolio(18), {"method": "subset", "verify": "off", "cov": 0.3}),
    "evidence": (
        calib.assess,
        portfolio(10, evidence=[{"kind": "holds", "condition": "R > 0.9"}]),
        {"verify": "off", "cov": 0.1},
    ),
}


def same(task, study, options, **sharing):
    return task(study, **options, **sharing).to_frame().equals(task(study, **options, workers=1).to_frame())


@pytest.mark.parametrize("name", WORK)
def test_threads_give_the_serial_result(name):
    assert same(*WORK[name], workers=3)


class Counting(ThreadPoolExecutor):
    jobs = 0

    def submit(self, *arguments):
        self.jobs += 1
        return super().submit(*arguments)


@pytest.mark.parametrize("name", ["blocks of situations", "monte carlo", "evidence"])
def test_any_executor_gets_the_jobs(name):
    with Counting(2) as executor:
        assert same(*WORK[name], executor=executor)
    assert executor.jobs > 1


MODEL = """
import os, pathlib

def g(R, Q):
    marker = pathlib.Path({marker!r})
    if marker.exists() and os.getpid() != {home} and Q > 130:
        try:
            marker.unlink()
        except FileNotFoundError:
            return R - Q
        os._exit(1)
    return R - Q
"""
STUDY = """
[variables]
R = { dist = "lognormal", mean = 200, std = 20 }
Q = { dist = "gumbel", mean = 100, std = 12 }
[limit_states]
g = { python = "model.py:g", vectorized = false }
"""


@pytest.fixture
def outside(tmp_path):
    """A model that ends the first worker to come near the design point, for as long as a marker exists."""
    write(tmp_path, "model.py", textwrap.dedent(MODEL).format(marker=str(tmp_path / "marker"), home=os.getpid()))
    return write(tmp_path, "study.toml", STUDY)


def test_a_model_from_a_file_runs_in_other_processes(outside):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        assert same(calib.analyze, calib.load(outside, allow_python=True), {}, executor=executor)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as local:
        yield local


@pytest.mark.parametrize("name", ["blocks of situations", "design", "monte carlo", "importance", "evidence"])
def test_dask_gives_the_serial_result(cluster, name):
    assert same(*WORK[name], scheduler=cluster.scheduler_address)


def test_a_worker_that_dies_halfway_loses_nothing(cluster, outside):
    marker = outside.with_name("marker")
    marker.touch()
    shared = run(
        "analyze", outside, "--allow-python", "--json", "--verify", "off", "--scheduler", cluster.scheduler_address
    )
    assert not marker.exists()
    assert (
        shared.json["results"] == run("analyze", outside, "--allow-python", "--json", "--verify", "off").json["results"]
    )
    assert shared.json["results"][0]["beta"] == pytest.approx(3.7633, abs=1e-4)


def test_a_dask_worker_gives_each_study_its_own_helpers(cluster, tmp_path):
    cluster.wait_for_workers(2)
    normal_study = STUDY.replace("lognormal", "normal").replace("gumbel", "normal")
    for share in (1.0, 0.7):
        write(tmp_path, "section.py", f"SHARE = {share}")
        write(tmp_path, "model.py", "def g(R, Q):\n    from section import SHARE\n    return SHARE * R - Q")
        study = calib.load(write(tmp_path, "study.toml", normal_study), allow_python=True)
        result = calib.analyze(study, verify="off", scheduler=cluster.scheduler_address)
        assert result.rows[0].beta == pytest.approx((200 * share - 100) / hypot(20 * share, 12), abs=1e-4)


def test_a_model_that_ends_every_worker_is_a_clear_error(cluster, outside, monkeypatch):
    cluster.wait_for_workers(2)
    monkeypatch.setattr(cluster.scheduler, "allowed_failures", 0)
    outside.with_name("marker").touch()
    ended = run("analyze", outside, "--allow-python", "--verify", "off", "--scheduler", cluster.scheduler_address)
    assert ended.code == 2
    assert "option, scheduler" in ended.err
    assert "Dask gave it up" in " ".join(ended.err.split())


def test_a_scheduler_that_does_not_answer_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("calib.parallel._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert f"no Dask scheduler answers at {address}" in refusal(calib.analyze, portfolio(2), scheduler=address)


def test_the_number_of_workers_is_checked():
    assert "workers" in refusal(calib.analyze, portfolio(2), workers=0)
