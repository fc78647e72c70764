"""The first step of expansion: every formula gives way to its value."""

from forkjoin_studio.compiler.expansion.step import Expanded, Step
from forkjoin_studio.compiler.origins import Origins
from forkjoin_studio.compiler.report import Report
from forkjoin_studio.model import Network
from forkjoin_studio.model.expressions import names_in
from forkjoin_studio.model.formulas import evaluation, sites, uses_formulas
from forkjoin_studio.model.support import Support


def _expand(network: Network, report: Report) -> Expanded:
    found = evaluation(network)
    for fault in found.faults.values():
        report.error(fault.message, fault.node, None if fault.edge is None else network.edge_ids[fault.edge])
    for site in (site for site in sites(network) if site.declared.arguments):
        for name in (name for name in names_in(site.formula) if name in site.declared.arguments):
            if name in network.variables:
                node = network.nodes[int(site.steps[1])].id
                report.warning(
                    f"In the {site.declared.name} of '{node}', {name} is the station's own, and not the variable.", node
                )
    return Expanded(found.network, Origins())


STEP = Step(uses_formulas, _expand, Support({Network: "variables"}))
