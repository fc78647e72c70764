"""Routing by the state, against Markov chains that are spelt out here and against a plain recursion."""

import random
from collections import deque
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import forkjoin_studio as fj
from tests.networks import changed, delay, exp, network
from tests.simulation.checks import assert_covers, simulate

pytestmark = pytest.mark.kernel


def stationary(start, moves):
    """Each state with its probability. `moves` gives a state's next states with their rates."""
    states, numbers, links = [start], {start: 0}, []
    for state in states:
        for following, rate in moves(state):
            if following not in numbers:
                numbers[following] = len(states)
                states.append(following)
            links += [(rate, numbers[following], numbers[state]), (-rate, numbers[state], numbers[state])]
    last = len(states) - 1
    links = [link for link in links if link[1] != last] + [(1.0, last, column) for column in range(len(states))]
    rates, rows, columns = zip(*links, strict=True)
    shares = spsolve(sparse.csc_matrix((rates, (rows, columns))), np.eye(1, len(states), last)[0])
    return list(zip(states, shares, strict=True))


def added(counts, index, change):
    return tuple(count + change * (place == index) for place, count in enumerate(counts))


def smallest(scores):
    """Each key that has the smallest score, with its chance."""
    best = [key for key, score in scores.items() if score == min(scores.values())]
    return [(key, 1 / len(best)) for key in best]


def parallel(stations, rate, **routing):
    edges = [edge for station in stations for edge in (("in", station.id), (station.id, "out"))]
    return changed(network(stations, edges, rate), "in", **routing)


def power_of_two(counts, memory, servers):
    for pair in combinations(range(3), 2):
        yield from ((to, memory, chance / comb(3, 2)) for to, chance in smallest({i: counts[i] for i in pair}))


def one_with_memory(counts, memory, servers):
    for drawn in range(3):
        seen = added(memory, drawn, counts[drawn] - memory[drawn])
        yield from ((to, added(seen, to, 1), chance / 3) for to, chance in smallest(dict(enumerate(seen))))


def free_server(counts, memory, servers):
    return ((to, memory, chance) for to, chance in smallest({i: counts[i] >= servers[i] for i in range(3)}))


def least_utilized(counts, memory, servers):
    return ((to, memory, chance) for to, chance in smallest({i: min(counts[i] / servers[i], 1) for i in range(3)}))


@pytest.mark.parametrize(
    ("routing", "choices", "rule", "servers"),
    [
        ("power_of_k", 2, power_of_two, (1, 1, 2)),
        ("power_of_k_memory", 1, one_with_memory, (1, 1, 1)),
        ("free_server", 2, free_server, (1, 2, 4)),
        ("least_utilized", 2, least_utilized, (1, 2, 4)),
    ],
)
def test_a_choice_among_queues_follows_its_markov_chain(routing, choices, rule, servers):
    speeds, rate = (1.5, 1.0, 0.5), 2.5

    def moves(state):
        counts, memory = state
        for to, remembered, chance in rule(counts, memory, servers):
            yield (added(counts, to, counts[to] <= servers[to]), remembered), rate * chance
        for i in (i for i in range(3) if counts[i]):
            yield (added(counts, i, -1), memory), speeds[i] * min(counts[i], servers[i])

    chain = stationary(((0, 0, 0), (0, 0, 0)), moves)
    stations = [fj.Station(f"S{i}", exp(speeds[i]), servers=servers[i], buffer=1) for i in range(3)]
    expected = {f"nodes/S{i}/mean_count": sum(share * counts[i] for (counts, _), share in chain) for i in range(3)}
    assert_covers(simulate(parallel(stations, rate, routing=routing, choices=choices)), expected)


def by_last_visit(routing, speeds, rate, jobs):
    """The share of the jobs that each single server gets, and their mean response time."""
    chance, now, total = random.Random(1), 0.0, 0.0
    present, last, taken = [deque() for _ in speeds], [0.0] * len(speeds), [0] * len(speeds)
    for _ in range(jobs):
        now += chance.expovariate(rate)
        for i, line in enumerate(present):
            while line and line[0][0] <= now:
                last[i] = line.popleft()[1]
        to = min(range(len(speeds)), key=lambda i: (bool(present[i]), last[i], chance.random()))
        service = chance.expovariate(speeds[to])
        end = (present[to][-1][0] if present[to] else now) + service
        present[to].append((end, service if routing == "fastest_service" else end - now))
        taken[to], total = taken[to] + 1, total + end - now
    return [count / jobs for count in taken], total / jobs


@pytest.mark.parametrize("routing", ["fastest_service", "shortest_response"])
def test_routing_by_the_last_visit_agrees_with_a_plain_recursion(routing):
    speeds, rate = (2.0, 1.0, 0.5), 2.0
    shares, mean = by_last_visit(routing, speeds, rate, 150_000)
    stations = [fj.Station(f"S{i}", exp(speed)) for i, speed in enumerate(speeds)]
    result = simulate(parallel(stations, rate, routing=routing))
    assert [result.nodes[station.id].throughput / rate for station in stations] == pytest.approx(shares, abs=0.007)
    assert result.response_time.mean == pytest.approx(mean, rel=0.03)


def test_the_fastest_of_fixed_services_is_hunted_first_and_equal_ones_tie():
    times = {"fast": 0.1 * 2**0.5, "slow": 0.7, "twin": 0.7}
    stations = [fj.Station(name, fj.Deterministic(time), buffer=0) for name, time in times.items()]
    result = simulate(parallel(stations, 3.0, routing="fastest_service"))
    assert_covers(result, {"nodes/fast/throughput": 3 / (1 + 3 * times["fast"])})
    assert result.nodes["slow"].throughput == pytest.approx(result.nodes["twin"].throughput, rel=0.03)


def overflowing(**settings):
    """From three present at S, a quarter of those who leave still go straight out, and the rest by T."""
    edges = [("in", "S"), ("S", "out"), ("T", "out"), ("S", "T", {"from_count": 3, "probability": 0.75})]
    edges.append(("S", "out", {"from_count": 3, "probability": 0.25}))
    return network([fj.Station("S", exp(1), routing="by_count", **settings), delay("T", exp(1))], edges, 0.6)


@pytest.mark.parametrize("copies", [1, 2])
def test_routing_by_count_sees_the_job_that_leaves_and_those_behind_it(copies):
    load = 0.6 / copies
    assert_covers(simulate(overflowing(copies=copies)), {"nodes/T/throughput": 0.6 * load**2 * 0.75})


def test_routing_by_count_counts_only_the_class_of_the_job():
    model = changed(overflowing(servers="infinite"), "in", arrivals=fj.PoissonByClass({"a": 1.0, "b": 2.0}))
    model = fj.Network(nodes=model.nodes, edges=model.edges, classes=[fj.JobClass("a"), fj.JobClass("b")])
    # Those left behind in M/M/∞ are Poisson.
    expected = {name: rate * (1 - np.exp(-rate) * (1 + rate)) * 0.75 for name, rate in (("a", 1), ("b", 2))}
    assert_covers(simulate(model), {f"nodes/T/classes/{name}/throughput": rate for name, rate in expected.items()})


def test_a_run_says_when_it_never_reached_a_threshold():
    model = overflowing()
    assert not any("sent no job" in warning for warning in simulate(model, 20_000).warnings)
    high = replace(model, edges=[replace(edge, from_count=edge.from_count**5) for edge in model.edges])
    assert any("The count at 'S' sent no job to 'T'" in warning for warning in simulate(high, 20_000).warnings)


def test_the_flows_past_a_choice_by_count_are_not_taken_as_known():
    # An even split would overload T.
    model = changed(overflowing(), "T", servers=1, service=exp(0.2))
    assert [problem.severity for problem in fj.check(model)] == ["warning"]
    with pytest.raises(fj.MethodError, match="routing by a station's own count"):
        fj.solve(changed(model, "T", service=exp(2)), "exact")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: changed(m, "S", routing="probability"), "has a from_count, but 'S' does not route by its count"),
        (lambda m: changed(m, "in", routing="by_count"), "Source 'in' routes by its count, which only a station can"),
        (lambda m: fj.Network(nodes=m.nodes, edges=m.edges[:-1]), "sum to 0.75 for jobs from 3 present"),
        (lambda m: fj.Network(nodes=m.nodes, edges=[m.edges[0], *m.edges[2:]]), "with fewer than 3 present"),
    ],
)
def test_faulty_routing_by_count_is_named(change, message):
    assert any(message in problem.message for problem in fj.check(change(overflowing())))
