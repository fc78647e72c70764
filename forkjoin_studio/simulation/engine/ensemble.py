"""Independent replications of one blueprint, run side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import loading
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.replication import Replication
from forkjoin_studio.simulation.engine.threads import ThreadPool


class Ensemble:
    """One replication for each seed. Between them they start at points spread over the cycle of clockwork sources."""

    def __init__(
        self,
        plan: Blueprint,
        seeds: Sequence[np.random.SeedSequence],
        chance: np.random.Generator,
        threads: ThreadPool,
        request: Request,
    ) -> None:
        self.plan, self._threads = plan, threads
        kernel = loading.kernel(plan.engine, plan.mechanisms, request)
        phases = ((np.arange(len(seeds)) + chance.random(len(seeds))) / len(seeds)).tolist()
        self._members: list[Replication] = []
        for seed, phase in zip(seeds, phases, strict=True):
            request.checkpoint()
            self._members.append(Replication(plan, kernel, seed, phase))

    def __iter__(self) -> Iterator[Replication]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @property
    def ended(self) -> int:
        """Jobs completed or lost since measuring began, in all replications."""
        return sum(member.ended for member in self)

    @property
    def time(self) -> float:
        """Since measuring began, in the model's unit, summed over the replications."""
        return sum(member.duration for member in self) / self.plan.ticks

    @property
    def completions(self) -> int:
        return sum(member.completions for member in self)

    def run_to(self, jobs: int) -> None:
        """Until that many jobs have ended in all, shared evenly."""
        self.run_each_to([(jobs + len(self) - 1 - index) // len(self) for index in range(len(self))])

    def run_each_to(self, jobs: Sequence[int]) -> None:
        self._threads.run(self._members, jobs, (sum(jobs) - self.ended) * self.plan.work_per_job / len(self))

    def begin_measuring(self) -> None:
        for member in self:
            member.begin_measuring()
