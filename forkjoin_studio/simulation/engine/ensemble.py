"""Independent replications of one blueprint, run side by side."""

from collections.abc import Iterator, Sequence

import numpy as np

from forkjoin_studio.probability.distributions.distribution import Array
from forkjoin_studio.results import Request
from forkjoin_studio.simulation.engine import loading
from forkjoin_studio.simulation.engine.blueprint import Blueprint
from forkjoin_studio.simulation.engine.clocks import has_cycle
from forkjoin_studio.simulation.engine.replication import Replication
from forkjoin_studio.simulation.engine.runs import Binned, Runs, shared_out
from forkjoin_studio.simulation.engine.staged_replication import StagedReplication
from forkjoin_studio.simulation.engine.threads import ThreadPool
from forkjoin_studio.simulation.kernel.records import CAUSES, Records


class Ensemble(Runs):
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
        kind = StagedReplication if len(plan.arrays.stages) else Replication
        for seed, phase in zip(seeds, phases, strict=True):
            request.checkpoint()
            self._members.append(kind(plan, kernel, seed, phase))

    def __iter__(self) -> Iterator[Replication]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @property
    def ended(self) -> int:
        return sum(member.ended for member in self)

    @property
    def durations(self) -> Array:
        return np.array([member.duration for member in self])

    @property
    def completions(self) -> int:
        return sum(member.completions for member in self)

    def run_to(self, jobs: int) -> None:
        self._run_each_to(shared_out(jobs, len(self)))

    def run_apart(self, most: int, chance: np.random.Generator) -> None:
        if has_cycle(self.plan.network):
            extras = chance.integers(most, size=len(self)).tolist()
            self._run_each_to([member.ended + extra for member, extra in zip(self, extras, strict=True)])

    def watch_first(self, jobs: int) -> None:
        """All jobs are watched."""

    def _run_each_to(self, jobs: Sequence[int]) -> None:
        self._threads.run(self._members, jobs, (sum(jobs) - self.ended) * self.plan.work_per_job / len(self))

    def begin_measuring(self) -> None:
        for member in self:
            member.begin_measuring()

    def check_for_deadlock(self) -> None:
        for member in self:
            member.check_for_deadlock()

    def progress(self) -> Array:
        return np.array([(member.duration, member.area, member.ended, member.time_in_network) for member in self])

    def backlogs(self) -> Array:
        return np.array([member.counts for member in self])

    def spreads(self) -> tuple[Array, Array]:
        durations, areas, squares = self.count_integrals(self.totals())
        stations = [self.plan.layout.numbers[node] for node in self.plan.network.queues]
        durations = np.maximum(durations, 1e-300) * self.plan.layout.copies[stations]
        return areas[:, stations] / durations, squares[:, stations] / durations

    def series(self) -> Records:
        return np.array([member.arrays.series for member in self])

    def binned(self, series: Sequence[int]) -> Binned | None:
        return Binned.of([member.arrays for member in self], series)

    def totals(self) -> Records:
        return np.array([member.totals() for member in self])

    def count_integrals(self, totals: Records) -> tuple[Array, Array, Array]:
        return self.durations[:, None], totals["area"], totals["squares"]

    def totals_by_class(self) -> Records:
        return np.array([member.totals_by_class() for member in self])

    def occupants(self) -> Records:
        return np.array([member.occupants() for member in self])

    def dwells(self, node: int) -> list[Records]:
        return [member.dwells(node) for member in self]

    def time_at_counts(self, node: int) -> Array:
        return np.array([member.time_at_counts(node) for member in self])

    def lasts(self) -> Array:
        return np.array([member.arrays.branches["last"] for member in self])

    def failures(self) -> Array:
        return np.array([self.plan.layout.summed(member.arrays.failures.reshape(-1, CAUSES)) for member in self])
