"""Single replications of the kernel, driven by hand."""

from dataclasses import replace
from typing import get_args

import numpy as np

from forkjoin_studio.compiler import compile_network
from forkjoin_studio.results import FailureCause, Request
from forkjoin_studio.simulation.engine import calendar, loading
from forkjoin_studio.simulation.engine.blueprint import blueprint_of
from forkjoin_studio.simulation.engine.ensemble import Ensemble
from forkjoin_studio.simulation.engine.replication import Replication
from forkjoin_studio.simulation.engine.staged_replication import StagedReplication
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.statistics.metrics import job_metrics
from forkjoin_studio.simulation.statistics.nodes import node_metrics


def started(plan, seed=0):
    kind = StagedReplication if len(plan.arrays.stages) else Replication
    return kind(plan, loading.kernel(plan.engine, plan.mechanisms, Request()), np.random.SeedSequence(seed))


def _free_list(records, pool):
    found, index = [], pool["free"][0]
    while index != r.NONE and len(found) <= len(records):
        found.append(index)
        index = records["next"][index]
    return sorted(found)


def assert_all_given_back(run):
    """Every server, place, share of a group's capacity and record of a replication that has drained."""
    arrays = run.arrays
    for records, fields in ((arrays.nodes, "count outside working"), (arrays.rules, "busy held queued overdue")):
        for field in fields.split():
            assert not records[field].any(), field
    assert (arrays.nodes["line"]["head"] == r.NONE).all()
    assert (arrays.rules["blocked"]["head"] == r.NONE).all()
    assert not arrays.by_class["count"].any()
    assert not arrays.sharers["count"].any()
    assert not arrays.holds["state"].any()
    for records, kind in ((arrays.items, "item"), (arrays.splits, "split"), (arrays.entries, "entry")):
        pool = arrays.clock[f"{kind}_pool"]
        assert _free_list(records, pool) == list(range(pool["used"][0]))
    assert arrays.clock["spare"][0] == len(arrays.items)
    assert (arrays.kin.view(np.int32) == r.NONE).all()
    assert set(calendar.kinds_of(calendar.pending(arrays))) <= {r.ARRIVAL, r.BREAKDOWN}


class FromEmpty(Ensemble):
    """Two replications from time 0 to the first event at or after `end`, with no warm-up.

    `ends` lists when each job of the first one ended, with its response time or the place and cause of its failure.
    """

    def __init__(self, model, end):
        self.plan = blueprint_of(compile_network(model))
        self._members = [started(self.plan, seed) for seed in range(2)]
        self.ends, _ = (list(self._follow(run, end * self.plan.ticks)) for run in self)

    def _follow(self, run, end):
        plan, causes = self.plan, get_args(FailureCause)
        run.arrays.clock["horizon"] = end
        while run.duration < end:
            ended, failures = run.ended, run.arrays.failures.copy()
            total = run.arrays.series["total"][: len(plan.arrays.ranks)].sum()
            run.step(ended + 1, 10**9)
            if run.ended > ended:
                outcome = float(run.arrays.series["total"][: len(plan.arrays.ranks)].sum() - total) / plan.ticks
                for index in np.flatnonzero(run.arrays.failures - failures):
                    record, cause = divmod(index, len(causes))
                    place = list(plan.layout.numbers)[np.searchsorted(plan.layout.firsts, record, "right") - 1]
                    outcome = f"{place}/{causes[cause]}"
                yield run.duration / plan.ticks, outcome

    def figures(self):
        jobs, places = job_metrics(self)[0], node_metrics(self, lambda: None)[0]
        return replace(jobs, nodes=places.nodes, groups=places.groups)


def figure(metrics, path):
    """None if it is missing. No job failed from a cause that is not listed."""
    for key in path.split("/"):
        metrics = metrics.get(key) if isinstance(metrics, dict) else getattr(metrics, key, None)
    return 0.0 if metrics is None and path.startswith("failures/") else metrics
