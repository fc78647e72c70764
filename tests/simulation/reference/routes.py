"""The choice of an edge and of a copy, and the move from one node to the next."""

from collections import Counter, defaultdict

import forkjoin_studio as fj
from tests.simulation.reference.calls import Attempt, Call
from tests.simulation.reference.clock import Step
from tests.simulation.reference.splits import Split


class Routes:
    def __init__(self, world):
        self.world = world
        self.turns = Counter()
        self.edges = defaultdict(list)
        for edge in world.network.edges:
            self.edges[edge.from_].append(edge)

    def open_to(self, item, node):
        edges = [edge for edge in self.edges[node.id] if edge.classes is None or item.job_class in edge.classes]
        own = [edge for edge in edges if item.divider in (edge.fragments_of or ())]
        return own or [edge for edge in edges if edge.fragments_of is None]

    def may_block(self, edges):
        targets = (self.world.network.by_id[edge.to] for edge in edges)
        return any(isinstance(to, fj.Station) and to.when_full == "block" and to.buffer is not None for to in targets)

    def leave(self, item, node):
        """Takes the item along one of the node's edges. A choice by state is made only as it moves."""
        edges = self.open_to(item, node)
        if node.routing in ("probability", "round_robin"):
            edges = [self.choose(item, node, edges)]
        if not self.may_block(edges):
            item.let_go()

        def go():
            if item.alive:
                edge = self.choose(item, node, edges)
                item.job_class = edge.becomes or item.job_class
                self.move(item, edge.to, {})

        self.world.clock.after(0, Step.MOVE_HOLDING if item.held else Step.MOVE, go)

    def send(self, item, target, assigned=None):
        self.world.clock.after(0, Step.MOVE, lambda: item.alive and self.move(item, target, assigned or {}))

    def choose(self, item, node, edges):
        if len(edges) == 1:
            return edges[0]
        if node.routing == "probability":
            return self.world.rng.choices(edges, [edge.probability for edge in edges])[0]
        if node.routing == "round_robin":
            chooser = item.held.station if item.held else self.world.address(node, item)
            return edges[self.turn((chooser, *edges), len(edges))]
        stations = [self.world.station_at(edge.to, item) for edge in edges]
        if node.routing == "shortest_queue":
            return edges[self.least([station.expected() for station in stations])]
        return edges[self.least([(station.is_full(), station.load()) for station in stations])]

    def turn(self, key, among):
        self.turns[key] += 1
        return (self.turns[key] - 1) % among

    def least(self, loads):
        smallest = min(loads)
        return self.world.rng.choice([index for index, load in enumerate(loads) if load == smallest])

    def first_copied_box(self, item, target):
        """The outermost group or station with copies that the item enters on its way to the target."""
        boxes = [*self.groups_entered(item, target), self.world.network.by_id[target]]
        return next((box for box in boxes if getattr(box, "copies", 1) > 1), None)

    def groups_entered(self, item, target):
        return [group for group in self.world.groups_round[target] if group.id not in item.copies]

    def copy_of(self, box, item, assigned):
        """The copy of a group or station that the item goes to, and its number."""
        copies, rng = self.world.copies_of(box, item), self.world.rng
        if box.copies == 1:
            number = 0
        elif box.id in assigned:
            number = assigned[box.id]
        elif box.balance == "random":
            number = rng.randrange(box.copies)
        elif box.balance == "round_robin":
            number = self.turn(copies[0], box.copies)
        else:
            seen = rng.sample(range(box.copies), 2) if box.balance == "two_choices" else range(box.copies)
            number = seen[self.least([(copies[index].is_full(), copies[index].load()) for index in seen])]
        return copies[number], number

    def move(self, item, target, assigned):
        world, node = self.world, self.world.network.by_id[target]
        while isinstance(item, Attempt) and not world.holds(item.group, target):
            if (item := item.succeed()) is None:
                return
        if entered := self.groups_entered(item, target):
            Call(world, item, entered[0], target, assigned)
        elif isinstance(node, fj.Station):
            item = world.next_cycle(item, node)
            self.copy_of(node, item, assigned)[0].reach(item)
        elif isinstance(node, fj.Divider):
            item.let_go()
            Split(world, item, node)
        elif isinstance(node, fj.Integrator):
            item.merge()
        else:
            item.complete()
