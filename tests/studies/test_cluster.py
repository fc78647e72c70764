"""Against a real scheduler and two workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

import forkjoin_studio as fj
from tests.networks import exp, fan_out, queue


@pytest.fixture
def cluster(tmp_path):
    file, started = tmp_path / "scheduler.json", []

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(file), *arguments]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        started.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment))
        return started[-1]

    try:
        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, workers
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_lost(cluster):
    address, workers = cluster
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


def test_an_unreachable_scheduler_is_an_error():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(fj.ForkJoinError, match="Cannot reach a Dask scheduler"):
            fj.replicate(queue(exp(2)), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
