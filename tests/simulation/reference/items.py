"""What moves through the network. An item stands still while its fragments, or an attempt of its call, move for it."""


class Item:
    """Its `place` is the visit, split, call or line in which it is, and can `remove` it.

    `copies` has the copy of each group that it is in, and `held` the visit whose server it has not yet given up.
    """

    def __init__(self, world, parent):
        self.world, self.parent, self.children = world, parent, []
        self.place = self.held = None
        self.alive = True
        world.alive += 1
        if parent:
            parent.children.append(self)
            self.job_class, self.size, self.divider = parent.job_class, parent.size, parent.divider
            self.copies = dict(parent.copies)

    def let_go(self):
        """Gives up the server that it has just left."""
        if visit := self.held:
            self.held = None
            visit.station.depart(visit)

    def end(self):
        assert self.alive
        self.alive, self.place = False, None
        self.world.alive -= 1
        self.let_go()

    def cancel(self):
        """Removes it and everything that came of it, late or timed out though that may be."""
        if self.alive:
            if self.place:
                self.place.remove(self)
            self.end()
        for child in self.children:
            child.cancel()

    def lose(self, where, cause):
        raise NotImplementedError

    @property
    def wasted(self):
        return self.parent is not None and self.parent.wasted


class Job(Item):
    """A whole job, or one cycle of a closed class."""

    def __init__(self, world, job_class):
        super().__init__(world, None)
        self.job_class = self.first_class = job_class
        self.size, self.divider, self.copies = 1.0, None, {}
        self.born = world.clock.now

    def complete(self):
        self.end()
        self.world.job_ended(self, None)

    def lose(self, where, cause):
        self.end()
        self.world.job_ended(self, f"{where}/{cause}")
