"""Against a real scheduler and workers, all on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import exp, fan_out, queue


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a function that adds a worker, which imports from the folder `code` if given."""
    from distributed import Client

    file, started = tmp_path / "scheduler.json", []

    def start(role, *arguments, code=None):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(file), *arguments]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen(command, env=environment, cwd=code, **quiet))
        return started[-1]

    def wait_until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def add_worker(name, code=None):
        worker = start("worker", "--nthreads", "1", "--no-nanny", "--name", name, code=code)
        with Client(address, set_as_default=False) as client:
            wait_until(lambda: name in [known["name"] for known in client.scheduler_info()["workers"].values()])
        return worker

    try:
        start("scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_bytes().rstrip().endswith(b"}"))
        address = json.loads(file.read_bytes())["address"]
        yield address, add_worker
    finally:
        for process in started:
            process.kill()
            process.wait()


def copy_of_the_code(folder):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(fj.__file__).parent, folder / "forkjoin_studio", ignore=ignored)


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_lost(cluster):
    address, add_worker = cluster
    workers = [add_worker("first"), add_worker("second")]
    model = fan_out(exp(2), exp(3), servers=1)
    study = fj.Study(
        "s", [fj.Axis("in/arrivals/rate", np.linspace(0.2, 2.2, 24))], methods=["simulation"], jobs=300_000
    )
    local, left = fj.sweep(model, study), []

    def lose_a_worker(so_far):
        if len(so_far.points) == 4:
            workers[0].kill()
            left.append(so_far.complete)

    assert fj.sweep(model, study, scheduler=address, found=lose_a_worker) == local
    assert left == [False]
    there, here = (fj.replicate(model, 4, jobs=40_000, seed=5, scheduler=where) for where in (address, None))
    assert there.to_dict() == here.to_dict()


def test_a_cluster_gives_the_same_timeline(cluster):
    address, add_worker = cluster
    add_worker("first"), add_worker("second")
    model = fj.load_example("failover")
    here, there = (fj.timeline(model, 60, windows=12, runs=70, seed=5, scheduler=where) for where in (None, address))
    assert there.to_dict() == here.to_dict()
    assert there.to_dict() != fj.timeline(model, 60, windows=12, runs=70, seed=6).to_dict() | {"seed": 5}


def exact_study(points):
    return queue(exp(2)), fj.Study("s", [fj.Axis("in/arrivals/rate", np.linspace(0.2, 1.8, points))], methods=["exact"])


def test_line_endings_do_not_matter_and_a_late_worker_with_other_code_is_refused(cluster, tmp_path):
    address, add_worker = cluster
    for path in copy_of_the_code(tmp_path / "windows").rglob("*.py"):
        path.write_bytes(b"".join(line + b"\r\n" for line in path.read_bytes().splitlines()))
    first = add_worker("windows", tmp_path / "windows")
    assert fj.sweep(*exact_study(3), scheduler=address) == fj.sweep(*exact_study(3))

    with (copy_of_the_code(tmp_path / "edited") / "__init__.py").open("ab") as file:
        file.write(b"EDITED = True\n")

    def replace_the_worker(so_far):
        if len(so_far.points) == 1:
            first.kill()
            add_worker("late", tmp_path / "edited")

    refusal = r"worker 'late' at tcp://127\.0\.0\.1:\d+ runs other code"
    with pytest.raises(fj.ForkJoinError, match=refusal):
        fj.sweep(*exact_study(200), scheduler=address, found=replace_the_worker)
    # New files do not change the code that the worker has loaded.
    shutil.copy(fj.__file__, tmp_path / "edited" / "forkjoin_studio")
    with pytest.raises(fj.ForkJoinError, match=refusal):
        fj.replicate(queue(exp(2)), 2, scheduler=address)


def test_a_worker_without_our_modules_is_named(cluster, tmp_path):
    address, add_worker = cluster
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "forkjoin_studio.py").touch()
    add_worker("bare", tmp_path / "other")
    with pytest.raises(fj.ForkJoinError, match=r"worker 'bare' at .* cannot import this release"):
        fj.sweep(*exact_study(2), scheduler=address)


def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(fj.ForkJoinError, match="Cannot reach a Dask scheduler"):
            fj.replicate(queue(exp(2)), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
