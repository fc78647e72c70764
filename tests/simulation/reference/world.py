"""Sources, sinks and the run."""

import math
import random
from itertools import product

import forkjoin_studio as fj
from tests.simulation.reference.calls import Pool
from tests.simulation.reference.clock import Clock, Step
from tests.simulation.reference.draws import count_from, intervals
from tests.simulation.reference.figures import Tally
from tests.simulation.reference.items import Job
from tests.simulation.reference.routes import Routes
from tests.simulation.reference.stations import Station


class World:
    """One run from an empty network. No job or cycle begins after the last window has ended.

    If it is `shuffled`, chance decides every tie that the documents leave open. `ends` lists when each job ended, with
    its response time or the place and cause of its failure.
    """

    def __init__(self, network, seed, *, length, windows=1, warm_up=0.0, shuffled=False):
        _refuse_what_is_not_covered(network)
        self.network, self.rng = network, random.Random(seed)
        self.clock = Clock(self.rng.random if shuffled else None)
        self.end, self.alive, self.ends = warm_up + windows * length, 0, []
        self.tally, self.routes = Tally(self, warm_up, length, windows), Routes(self)
        self.priorities = {job_class.id: job_class.priority for job_class in network.classes}
        self.references = {job_class.id: job_class.reference for job_class in network.classes}
        self.groups_round = {part.id: network.groups_round(part.id) for part in (*network.nodes, *network.groups)}
        self.boxes = {}
        for box in (*network.groups, *(node for node in network.nodes if isinstance(node, fj.Station))):
            kind = Pool if isinstance(box, fj.Group) else Station
            for address in product(*(range(group.copies) for group in self.groups_round[box.id])):
                self.boxes[box.id, address] = [kind(self, box) for _ in range(box.copies)]
        for node in network.nodes:
            if isinstance(node, fj.Source):
                self.plan_arrival(node, intervals(node.arrivals, self.rng))
        for job_class in network.classes:
            for _ in range(job_class.population or 0):
                self.start_cycle(job_class.id)

    def run(self):
        """Runs to the end of the last window, and returns the figures."""
        self.clock.run_until(math.nextafter(self.end, 0))
        for copies in self.boxes.values():
            for copy in copies:
                copy.advance()
        return self.tally.estimates()

    def drains(self, time):
        """Whether the network is empty that long after the end."""
        self.clock.run_until(self.end + time)
        return self.alive == 0

    def holds(self, group, name):
        return any(around is group for around in self.groups_round[name])

    def address(self, part, item):
        return tuple(item.copies[group.id] for group in self.groups_round[part.id])

    def copies_of(self, box, item):
        return self.boxes[box.id, self.address(box, item)]

    def station_at(self, name, item):
        (station,) = self.copies_of(self.network.by_id[name], item)
        return station

    def copies_in_all(self, box):
        return box.copies * math.prod(group.copies for group in self.groups_round[box.id])

    def plan_arrival(self, source, gaps):
        def arrive():
            if self.clock.now < self.end:
                job_class = source.class_ or next(iter(self.priorities), None)
                for _ in range(count_from(source.batch, self.rng)):
                    self.routes.leave(Job(self, job_class), source)
                self.plan_arrival(source, gaps)

        self.clock.after(next(gaps), Step.SOURCE, arrive, rank=self.rng.random())

    def start_cycle(self, job_class):
        if self.clock.now < self.end:
            job = Job(self, job_class)
            self.routes.copy_of(self.network.by_id[self.references[job_class]], job, {})[0].reach(job)

    def next_cycle(self, item, station):
        """The item that enters the station: a new job, if the station ends a cycle of a closed class."""
        if not isinstance(item, Job) or self.references.get(item.first_class) != station.id:
            return item
        job = Job(self, item.first_class)
        job.held, item.held = item.held, None
        item.complete()
        return job

    def job_ended(self, job, failure):
        self.ends.append((self.clock.now, failure or self.clock.now - job.born))
        for prefix in ["", *([f"classes/{job.first_class}/"] if job.first_class else [])]:
            self.tally.observe(f"{prefix}loss_probability", failure is not None)
            if failure is None:
                self.tally.observe(f"{prefix}response_time/mean", self.clock.now - job.born)
                self.tally.integrate(f"{prefix}throughput", 1)
        if failure:
            self.tally.integrate(f"failures/{failure}", 1)
            if self.references.get(job.first_class):
                self.start_cycle(job.first_class)


def _refuse_what_is_not_covered(network):
    stations = [node for node in network.nodes if isinstance(node, fj.Station)]
    references = [job_class.reference for job_class in network.classes if job_class.reference]
    assert not network.connections
    assert not network.variables
    assert not any(node.control or node.load_dependent or node.join_probability for node in stations)
    assert not any(map(network.groups_round, references)), "A reference station must be outside all groups."
