"""The results that JMT stored in a file, printed after ours."""

from typing import Any

from forkjoin_studio.cli.terminal import print_table, say
from forkjoin_studio.model import Network
from forkjoin_studio.results import Result
from forkjoin_studio.studies import Sweep
from forkjoin_studio.studies.jmt_results import EDITED, JmtResults


def data_beside(stored: JmtResults | None, network: Network, found: Result | Sweep) -> dict[str, Any]:
    comparison = stored.beside(network, found) if stored and stored.are_for(network) else None
    return {"jmt": comparison.to_dict()} if comparison and comparison.rows else {}


def print_beside(stored: JmtResults | None, network: Network, found: Result | Sweep) -> None:
    if stored is None:
        return
    if not stored.are_for(network):
        say(f"\n{EDITED}")
        return
    if (comparison := stored.beside(network, found)).rows:
        say(f"\n{comparison.sentence()}", "bold")
        print_table(*comparison.table())
        for note in comparison.footnotes():
            say(note)
    if stored.parameter and isinstance(found, Result):
        say("\nThe file holds the results of a what-if analysis. The command `sweep` compares each of its steps.")
