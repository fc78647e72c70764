import inspect
import json
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.cli.commands import app
from tests.networks import queue

MODEL = replace(
    queue(fj.Exponential(mean="= work / speed"), fj.Poisson("= load")),
    variables={"work": 1, "speed": 2, "load": 1},
    time_unit="ms",
)


def test_every_command_that_reads_a_model_takes_it():
    signatures = [inspect.signature(command.callback).parameters for command in app.registered_commands]
    readers = [signature for signature in signatures if "file" in signature]
    assert len(readers) > 10
    assert all("changes" in signature for signature in readers)


@pytest.mark.parametrize(
    ("changes", "mean"),
    [
        (["speed=5"], 1 / 4),
        (["speed=5", "load=3"], 1 / 2),
        (["speed==load + 2", "load=4"], 1 / 2),
        (["S/service/rate=11", "speed=5"], 1 / 10),
        (["S/service/mean=250us", "load=2000/s"], 1 / 2),
        (["S/servers=infinite"], 1 / 2),
        (["S/service/mean=work/3"], 1 / 2),
    ],
)
def test_it_changes_the_model_for_one_command(run, changes, mean):
    status, output, _ = run("solve", MODEL, "--json", *(word for change in changes for word in ("--set", change)))
    assert (status, json.loads(output)["response_time"]["mean"]) == (0, pytest.approx(mean))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ("sped=1", "Did you mean 'speed'?"),
        ("speed", "It needs PARAMETER=VALUE"),
        ("speed=fast", "'fast' is not a number"),
        ("speed=0", "divides by zero"),
        ("speed=inf", "must be a number"),
        ("S/servers=1.5", "must be a whole number"),
        ("S/servers=2ms", "has no unit"),
        ("load=2ms", "This is a rate"),
        ("S/discipline=fifo", "The choices are 'fcfs'"),
    ],
)
def test_a_bad_change_is_refused(run, change, complaint):
    status, _, errors = run("solve", MODEL, "--set", change)
    assert status == 2
    assert complaint in errors


def test_a_converted_project_keeps_its_formulas_and_a_study_starts_from_the_change(run, tmp_path):
    run("convert", MODEL, tmp_path / "faster.fjs", "--set", "speed=9", "--set", "S/discipline=ps")
    station = fj.load(tmp_path / "faster.fjs").by_id["S"]
    assert (station.service, station.discipline) == (MODEL.by_id["S"].service, "ps")
    assert "0.111111 (= work / speed)" in run("parameters", tmp_path / "faster.fjs")[1]
    _, output, _ = run("size", MODEL, "--set", "load=3", "--vary", "speed", "--target", "mean<=0.5", "--json")
    assert json.loads(output)["value"] == pytest.approx(5, rel=1e-3)
