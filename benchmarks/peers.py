"""Other simulators. Each function runs one model and returns the number of service completions.

They are not dependencies: `pip install line-solver cimba simpy ciw` into an environment for benchmarks.
"""

import contextlib
import importlib
import io
import random
from collections.abc import Iterator
from typing import Any

import forkjoin_studio as fj

LOAD = 0.8
"""Of the M/M/1 queue that the peers without fork-join run."""


def ldes(network: fj.Network, completions: int) -> int:
    """LINE's engine, on a network of exponential single servers under one divider."""
    line: Any = importlib.import_module("line_solver")
    model = line.Network("benchmark")
    made: dict[str, Any] = {}
    for node in sorted(network.nodes, key=lambda node: node.kind == "integrator"):
        if isinstance(node, fj.Integrator):
            made[node.id] = line.Join(model, node.id, made["F"])
        elif isinstance(node, fj.Station):
            made[node.id] = line.Queue(model, node.id, line.SchedStrategy.FCFS)
        else:
            made[node.id] = {"source": line.Source, "divider": line.Fork, "sink": line.Sink}[node.kind](model, node.id)
    jobs = line.OpenClass(model, "jobs")
    for node in network.nodes:
        if isinstance(node, fj.Source) and isinstance(node.arrivals, fj.Poisson):
            made[node.id].setArrival(jobs, line.Exp(node.arrivals.rate))
        elif isinstance(node, fj.Station) and isinstance(node.service, fj.Exponential):
            made[node.id].setService(jobs, line.Exp(node.service.rate))
    routes = model.initRoutingMatrix()
    for edge in network.edges:
        routes.set(jobs, jobs, made[edge.from_], made[edge.to], edge.probability)
    model.link(routes)
    with contextlib.redirect_stdout(io.StringIO()):
        line.SolverLDES(model, samples=completions, seed=1, verbose=False).getAvgTable()
    return completions


def cimba_queue(completions: int) -> int:
    return importlib.import_module("benchmarks.cimba_queue").run(completions)


def simpy_queue(completions: int) -> int:
    simpy: Any = importlib.import_module("simpy")
    world, draw = simpy.Environment(), random.Random(1).expovariate
    server, stays = simpy.Resource(world), []

    def job() -> Iterator[object]:
        born = world.now
        with server.request() as turn:
            yield turn
            yield world.timeout(draw(1))
        stays.append(world.now - born)

    def source() -> Iterator[object]:
        while True:
            yield world.timeout(draw(LOAD))
            world.process(job())

    world.process(source())
    world.run(until=completions / LOAD)
    return len(stays)


def ciw_queue(completions: int) -> int:
    ciw: Any = importlib.import_module("ciw")
    arrivals, service = ciw.dists.Exponential(LOAD), ciw.dists.Exponential(1)
    network = ciw.create_network(
        arrival_distributions=[arrivals], service_distributions=[service], number_of_servers=[1]
    )
    ciw.Simulation(network).simulate_until_max_customers(completions)
    return completions
