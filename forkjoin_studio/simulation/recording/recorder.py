"""What both kinds of recording need: a plan with a journal, and the fates of the jobs among some notes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forkjoin_studio.compiler import CompiledNetwork
from forkjoin_studio.simulation.engine.blueprint import Blueprint, blueprint_of
from forkjoin_studio.simulation.kernel import records as r
from forkjoin_studio.simulation.kernel.mechanisms import Mechanism
from forkjoin_studio.simulation.kernel.records import Records

BLOCK = 40_000
"""About how many notes are read at a time."""

NOTES_PER_STEP = 3

MOST_NOTES = 1_000_000
"""About how many may be put together into tracks, which takes a few seconds."""


def recording_plan(network: CompiledNetwork) -> Blueprint:
    plan = blueprint_of(network)
    return replace(plan, engine=Mechanism.EVENTS, mechanisms=plan.mechanisms | {Mechanism.JOURNAL})


class Fates(NamedTuple):
    """The notes of the `births` of whole jobs, and of their `successes`. The jobs `going` have not ended."""

    births: Records
    successes: Records
    going: Records

    @classmethod
    def among(cls, notes: Records) -> "Fates":
        """Jobs whose birth is not among the notes are left out."""
        own = notes[notes["job"] == notes["serial"]]
        births = own[own["what"] == r.BIRTH]
        ends = own[((own["what"] == r.SUCCESS) | (own["what"] == r.FAILURE)) & np.isin(own["job"], births["job"])]
        return cls(births, ends[ends["what"] == r.SUCCESS], births["job"][~np.isin(births["job"], ends["job"])])
