"""Dividers and integrators."""

from tests.simulation.reference.clock import Step
from tests.simulation.reference.draws import count_from
from tests.simulation.reference.items import Item


class Fragment(Item):
    def __init__(self, split, edge):
        super().__init__(split.world, split.parent)
        self.split, self.divider = split, split.divider.id
        self.size *= edge.weight or 1
        self.job_class = edge.becomes or self.job_class

    def merge(self):
        self.end()
        self.split.arrived(self)

    def lose(self, where, cause):
        self.end()
        self.split.lost(where, cause)


class Split:
    """One passage of a parent from a divider to its integrator. `others` are the fragments that are not merged."""

    def __init__(self, world, parent, divider):
        self.world, self.parent, self.divider = world, parent, divider
        self.integrator = world.network.by_id[divider.integrator]
        self.began, self.open, self.closing = world.clock.now, True, None
        parent.place = self
        moves = [move for edge in world.routes.open_to(parent, divider) for move in self.branch(edge)]
        self.others = [fragment for fragment, _, _ in moves]
        self.needed = min(self.integrator.required or len(moves), len(moves))
        self.spare = len(moves) - self.needed
        world.rng.shuffle(moves)
        for move in moves:
            world.routes.send(*move)
        if not moves:
            self.go_on()

    def branch(self, edge):
        """The edge's fragments, each with its next node and the copy that it is assigned, if any."""
        world = self.world
        if edge.weight == 0 or world.rng.random() >= edge.probability:
            return []
        box = world.routes.first_copied_box(self.parent, edge.to)
        number = count_from(edge.random_count, world.rng) if edge.random_count else edge.count
        if number == "all":
            number = box.copies if box else 1
        if box and 2 <= number <= box.copies:
            assigned = [{box.id: copy} for copy in world.rng.sample(range(box.copies), number)]
        else:
            assigned = [{}] * number
        return [(Fragment(self, edge), edge.to, copy) for copy in assigned]

    def arrived(self, fragment):
        if not self.open:
            return
        self.others.remove(fragment)
        self.needed -= 1
        if self.needed == 0:
            self.open = False
            if self.integrator.cancel and any(other.alive for other in self.others):
                self.closing = self.world.clock.after(0, Step.CANCEL, self.go_on, rank=-self.depth())
            else:
                self.go_on()

    def go_on(self):
        self.close()
        self.world.tally.observe(f"nodes/{self.divider.id}/mean_response_time", self.world.clock.now - self.began)
        self.world.routes.leave(self.parent, self.integrator)

    def lost(self, where, cause):
        self.spare -= 1
        if self.open and self.spare < 0:
            self.close()
            self.parent.lose(where, cause)

    def close(self):
        self.open, self.parent.place = False, None
        for fragment in self.others if self.integrator.cancel else ():
            fragment.cancel()

    def depth(self):
        item, depth = self.parent, 0
        while item := item.parent:
            depth += 1
        return depth

    def remove(self, parent):
        self.open = False
        if self.closing:
            self.closing.stop()
