"""M/M/1 in cimba, which compiles the model and needs it at the top of a module."""

import cimba
from cimba import inputs

from benchmarks.peers import LOAD


class Queue(cimba.Model):
    gap: cimba.Input[float] = inputs.dist.exponential(mean=1 / LOAD)
    work: cimba.Input[float] = inputs.dist.exponential(mean=1)
    waiting: cimba.Container
    level: cimba.Output[float]

    @cimba.process
    def arrive(self) -> None:
        while True:
            cimba.hold(self.gap.next())
            self.waiting.put(1)

    @cimba.process
    def serve(self) -> None:
        while True:
            self.waiting.get(1)
            cimba.hold(self.work.next())

    @cimba.on_end
    def report(self) -> None:
        self.level = self.waiting.mean_level()


def run(completions: int) -> int:
    cimba.Experiment(Queue(), window=cimba.Window(duration=completions / LOAD)).run(workers=1, on_failure="raise")
    return completions
