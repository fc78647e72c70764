"""Separating and combining copies keeps what their rules do, or says why it cannot."""

from dataclasses import replace

import pytest

import forkjoin_studio as fj
from tests.networks import changed, exp, fan_out, line, queue


def errors(network):
    return [problem for problem in fj.check(network) if problem.severity == "error"]


def with_cache(**cache):
    """`db` falls back on `cache`."""
    plain = line(fj.Station("db", exp(2)))
    return replace(
        plain,
        nodes=[*plain.nodes, fj.Station("cache", exp(5), **cache)],
        edges=[*plain.edges, fj.Edge("cache", "out")],
        groups=[fj.Group("call", ["db"], timeout=1, fallback="cache")],
    )


def test_each_separated_group_falls_back_within_its_own_copy():
    network = with_cache()
    separated = fj.separate_copies(
        replace(network, groups=[*network.groups, fj.Group("g", ["call", "cache"], copies=2)]), "g"
    )
    assert {g.id: g.fallback for g in separated.groups if g.timeout} == {"call1": "cache1", "call2": "cache2"}
    assert errors(separated) == []


def test_a_fallback_on_copies_goes_by_a_balancer_and_comes_back_when_they_are_combined():
    network = with_cache(copies=2, balance="round_robin", patience=exp(1))
    separated = fj.separate_copies(network, "cache")
    assert (separated.groups[0].fallback, separated.by_id["cache_balancer"].routing) == (
        "cache_balancer",
        "round_robin",
    )
    assert errors(separated) == []
    assert fj.combine_copies(separated, ["cache1", "cache2"]) == network


def test_a_retry_still_chooses_afresh_among_separated_stations():
    network = replace(queue(exp(2), copies=2), groups=[fj.Group("g", ["S"], timeout=1, retries=1)])
    separated = fj.separate_copies(network, "S")
    assert (separated.edges[0].to, separated.parents["S_balancer"]) == ("S_balancer", "g")
    assert fj.combine_copies(separated, ["S1", "S2"]) == network


def test_shards_with_retries_and_partial_results_are_separated():
    group = fj.Group("g", ["S0"], copies=2, timeout=1, retries=1, fallback="J")
    separated = fj.separate_copies(replace(fan_out((exp(2), {"count": "all"})), groups=[group]), "g")
    assert [(g.retries, g.fallback) for g in separated.groups] == [(1, "J"), (1, "J")]
    assert errors(separated) == []


def test_what_would_change_the_results_is_refused():
    with pytest.raises(fj.ForkJoinError, match="a retry chooses its copy afresh"):
        fj.separate_copies(replace(queue(exp(2)), groups=[fj.Group("g", ["S"], copies=2, timeout=1, retries=1)]), "g")
    with pytest.raises(fj.ForkJoinError, match="'S0' would block the delay"):
        fj.separate_copies(changed(fan_out(exp(2), servers=1), "S0", copies=2, buffer=0, when_full="block"), "S0")
    apart = fj.separate_copies(queue(exp(2), copies=2), "S")
    with pytest.raises(fj.ForkJoinError, match="before the rules of group 'g' act"):
        fj.combine_copies(replace(apart, groups=[fj.Group("g", ["S1", "S2"], timeout=1, retries=1)]), ["S1", "S2"])
    cached = fj.separate_copies(with_cache(copies=2), "cache")
    with pytest.raises(fj.ForkJoinError, match="falls back on 'cache1' in particular"):
        fj.combine_copies(replace(cached, groups=[replace(cached.groups[0], fallback="cache1")]), ["cache1", "cache2"])
