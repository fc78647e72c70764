"""The optimiser's time: `python -m benchmarks.weights`."""

import random
from dataclasses import replace
from functools import partial

import networkx as nx

import forkjoin_studio as fj
from benchmarks.models import best_of, fan_out


def backbone(seed: int, rate: float) -> fj.Network:
    """30 routers with four neighbours each, and 10 connections over their 3 shortest paths."""
    draw, graph = random.Random(seed), nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=seed)
    routers = [fj.Router(f"R{n}", draw.uniform(15, 30)) for n in graph]
    links = [(f"R{a}", f"R{b}") for ends in graph.edges for a, b in (ends, ends[::-1])]
    for n in range(10):
        near = draw.sample(routers, 6)
        links += [(f"A{n}", router.id) for router in near[:3]] + [(router.id, f"B{n}") for router in near[3:]]
    terminals = [fj.Terminal(f"{side}{n}") for side in "AB" for n in range(10)]
    network = fj.Network(
        nodes=[*routers, *terminals], edges=[fj.Edge(*ends, rate=draw.uniform(8, 20)) for ends in links]
    )
    paths = [fj.propose_paths(network, f"A{n}", f"B{n}", 3) for n in range(10)]
    return replace(
        network, connections=[fj.Connection(f"c{n}", f"A{n}", f"B{n}", rate=rate, paths=paths[n]) for n in range(10)]
    )


def branches(rates: list[float], arrivals: float, *, queues: bool = False) -> fj.Network:
    network = fan_out([fj.Exponential(rate=rate) for rate in rates], servers=1 if queues else "infinite")
    nodes = [replace(n, load_dependent=not queues) if isinstance(n, fj.Station) else n for n in network.nodes]
    return fj.with_parameter(replace(network, nodes=nodes), "in/arrivals/rate", arrivals)


def main() -> None:
    models = {
        "4 load-dependent branches": branches([4, 3, 2, 0.5], 5),
        "4 real queues, on the simulator": branches([4, 3, 2, 0.5], 5, queues=True),
        "40 load-dependent branches": branches([1 + n / 10 for n in range(40)], 60),
        "10 connections of 3 paths over 30 routers, light": backbone(1, 3),
        "the same, heavy": backbone(1, 6.5),
    }
    searches = {name: partial(fj.optimize, network) for name, network in models.items()}
    balancer = fj.load_example("unequal-servers")
    regular = fj.Source("balancer", fj.Renewal(fj.Deterministic(1 / 0.24)))
    for name, network in {
        "Routing over 3 M/M/1 queues, exact": balancer,
        "the same with regular arrivals, on the simulator": replace(balancer, nodes=[regular, *balancer.nodes[1:]]),
    }.items():
        searches[name] = partial(fj.optimize, network, routing=True)
    fj.solve(branches([2], 1, queues=True), "simulation", jobs=1000)
    print("| Model | Mean | p99 |\n|---|--:|--:|")
    for name, search in searches.items():
        times = [best_of(1, partial(search, objective))[0] for objective in ("mean", "p99")]
        print(f"| {name} | " + " | ".join(f"{seconds:.2f} s" for seconds in times) + " |", flush=True)


if __name__ == "__main__":
    main()
