"""Schedules, shifts and outages as words, as parameters and in copies."""

from dataclasses import replace
from pathlib import Path

import pytest

import forkjoin_studio as fj
from forkjoin_studio.model.parameter_words import parameter_words
from forkjoin_studio.model.parameters import parameters
from forkjoin_studio.model.rule_words import rule_phrases
from tests.networks import changed

DAY = fj.load(Path(__file__).parents[1] / "formats/version-2/timetables.fjs")


def test_the_canvas_words_give_ranges_in_the_project_s_unit():
    assert rule_phrases(DAY) == {
        "in": ["rate 5 to 15, every 24 h"],
        "agents": ["2 to 4 servers, every 24 h"],
        "records": ["2 outages"],
    }
    once = changed(changed(DAY, "records", outages=[[2, "= t"]]), "agents", shifts=fj.Shifts([0], [1]))
    assert rule_phrases(replace(once, time_unit="min", variables={"t": 3})) == {
        "in": ["rate 5 to 15, every 24 min"],
        "agents": ["1 server"],
        "records": ["down from 2 to 3 min"],
    }


def test_parameters_have_plain_words_and_shifts_replace_the_servers():
    words = {p.path: parameter_words(DAY, p.path) for p in parameters(DAY)}
    assert "agents/servers" not in words
    assert words.items() >= {
        ("in/arrivals/rate", "in: mean arrival rate"),
        ("in/arrivals/rates/1", "in: arrival rate in step 2"),
        ("in/arrivals/times/2", "in: start of step 3"),
        ("in/arrivals/period", "in: period of the schedule"),
        ("agents/shifts/servers/0", "agents: servers in shift 1"),
        ("agents/shifts/times/1", "agents: start of shift 2"),
        ("records/outages/1/1", "records: end of outage 2"),
    }
    spike = fj.with_parameter(DAY, "in/arrivals/period", None)
    assert parameter_words(spike, "in/arrivals/rate") == "in: peak rate, scaling all steps"


def test_a_schedule_s_rate_scales_its_rates_and_keeps_the_formulas_of_its_times():
    schedule = fj.Schedule([0, "= t"], ["= t / 10", 3], period="= 2 * t")
    model = replace(changed(DAY, "in", arrivals=schedule), variables={"t": 10})
    assert fj.with_parameter(model, "in/arrivals/rate", 4).by_id["in"].arrivals == replace(schedule, rates=[2, 6])


@pytest.mark.parametrize(("name", "key"), [("agents", "shifts"), ("records", "outages")])
def test_copies_keep_their_timetables_apart_and_together(name, key):
    model = changed(DAY, name, copies=2)
    apart = fj.separate_copies(model, name)
    copies = [node for node in apart.nodes if getattr(node, key, None)]
    assert [getattr(node, key) for node in copies] == [getattr(DAY.by_id[name], key)] * 2
    names = [node.id for node in copies]
    assert replace(fj.combine_copies(apart, names).by_id[name], position=None) == model.by_id[name]
    with pytest.raises(fj.ForkJoinError, match=f"differ in their {key}"):
        fj.combine_copies(changed(apart, names[0], **{key: getattr(fj.Station("plain"), key)}), names)
