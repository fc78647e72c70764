import json
from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.networks import exp, queue
from tests.studies.test_fitted_schedules import RATES, write_log


def test_a_log_becomes_a_source_s_schedule_in_the_project_s_unit(run, tmp_path):
    log, project, plot = write_log(tmp_path / "log.csv"), tmp_path / "day.fjs", tmp_path / "day.svg"
    fj.save(replace(queue(exp(9)), time_unit="min"), project)
    into = ("--into", project, "--node", "in", "--plot", plot)
    status, out, _ = run("fit", log, "--width", "2h", "--period", "1 day", *into)
    assert (status, "12 steps of 120 min, repeated every 1440 min." in out) == (0, True)
    schedule = fj.load(project).by_id["in"].arrivals
    assert (schedule.period, schedule.rates[7]) == (1440, pytest.approx(RATES[2] / 60, rel=0.1))
    assert "jobs per min" in plot.read_text(encoding="utf-8")


def test_numbers_are_timestamps_unless_they_are_said_to_be_intervals(run, tmp_path):
    (log := tmp_path / "log.txt").write_text("1\n2\n3\n4\n6\n")
    rates = [
        json.loads(run("fit", log, "--schedule", "--json", *more)[1])["part"]["rates"] for more in ([], ["--arrivals"])
    ]
    assert rates == [[4 / 5], [5 / 16]]
    for options, reason in ((["--period", "24h"], "no time unit"), (["--steps", "2", "--choose", "gamma"], "--choose")):
        status, _, error = run("fit", log, *options)
        assert (status != 0, reason in error) == (True, True)
