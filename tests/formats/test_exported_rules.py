"""Rules in the formats that have none."""

from dataclasses import replace

import pytest

import forkjoin_studio as fj
from forkjoin_studio.model.rules import rule_fields
from tests.networks import changed, exp, queue

STATION = {
    "when_full": "block",
    "patience": exp(1),
    "failures": fj.Failures(exp(0.01), exp(1)),
    "speed_by_count": [1, 2],
    "batching": fj.Batching(2),
    "outages": [[1, 2]],
    "shifts": fj.Shifts([0, 5], [1, 2]),
    "influences": {"size": 0.5},
}
GROUP = {
    "capacity": 2,
    "capacity_by_class": {"A": 1},
    "buffer": 0,
    "timeout": 3,
    "cancel": True,
    "retries": 1,
    "backoff": exp(1),
    "backoff_factor": 2,
    "fallback": "out",
}

IN_JMT = {"when_full", "patience", "capacity", "capacity_by_class", "buffer"}


@pytest.mark.parametrize("ending", ["jsimg", "csv", "npz"])
@pytest.mark.parametrize("copies", [1, 3])
def test_each_setting_of_a_rule_is_refused_once_and_by_name(ending, copies, tmp_path):
    assert set(GROUP) == {field.name for fields in rule_fields(fj.Group).values() for field in fields}
    models = {(key, "'S'"): queue(exp(2), copies=copies, **{key: value}) for key, value in STATION.items()}
    for key, value in GROUP.items():
        models[key, "'g'"] = replace(queue(exp(2)), groups=[fj.Group("g", ["S"], copies=copies, **{key: value})])
    for (key, owner), model in models.items():
        if ending == "jsimg" and key in IN_JMT:
            continue
        with pytest.raises(fj.ForkJoinError, match=f"'{key}' .*{owner}") as refusal:
            fj.export(model, tmp_path / f"a.{ending}")
        assert str(refusal.value).count(f"'{key}'") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["jsimg", "csv", "npz", "mat"])
@pytest.mark.parametrize("period", [None, 20])
def test_a_schedule_is_refused_by_name_with_or_without_a_long_run(ending, period, tmp_path):
    model = changed(queue(exp(2), copies=2), "in", arrivals=fj.Schedule([0, 5], [1, 9], period=period))
    with pytest.raises(fj.ForkJoinError, match=r"(?i)schedule.*'in'"):
        fj.export(model, tmp_path / f"a.{ending}")
    assert not list(tmp_path.iterdir())
