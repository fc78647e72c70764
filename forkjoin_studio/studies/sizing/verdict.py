"""`size`: it sets up a search, and says what its outcome shows."""

import math
import threading
from collections.abc import Callable

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.model import Network
from forkjoin_studio.results import Progress, Request
from forkjoin_studio.results.catalogue import is_time
from forkjoin_studio.results.paths import full_path, split_path
from forkjoin_studio.studies.ranges import default_range, most_copies, range_over_time
from forkjoin_studio.studies.sizing.answer import OutOfReach, Sizing
from forkjoin_studio.studies.sizing.search import Search
from forkjoin_studio.studies.sizing.trials import Trial


def size(
    network: Network,
    parameter: str,
    target: str,
    method: str = "auto",
    *,
    between: tuple[float, float] | None = None,
    jobs: int | None = None,
    until: float | None = None,
    windows: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Sizing:
    """Find the value of a parameter at which a target is just met, such as the fewest servers for a given p99.

    The search goes outward from the model's own value, and stops at the first limit that it finds.

    Args:
        network: The model.
        parameter: The parameter's path, such as "db/servers" or "in/arrivals/rate". The command `forkjoin-studio
            parameters FILE` lists a model's paths.
        target: A metric and a limit, such as "p99<=20", "loss<=1%" or "nodes/agents/waiting_time/p80<=20". With
            `until` it is a figure over time, such as "worst/p99<=20" or "time_to_recover<=60".
        method: One of the methods of `solve`.
        between: The lowest and highest values to try. By default a number of copies goes up to ten times the model's
            own, or to 100 if that is more. For a figure over time so does any whole number, and other numbers go from a
            tenth of the model's own to ten times it.
        jobs: The number of jobs that each simulation measures. By default it is 200,000, and a run that may have missed
            rare events is lengthened.
        until: For a figure over time, when each timeline ends. An infinite figure misses every target.
        windows: The number of each timeline's windows, by default 100.
        runs: The number of each timeline's runs, by default as many as take a second or so in the model as it stands.
        seed: The seed that all simulations share, by default 1.
        threads: The number of threads to use, by default one for each core. The numbers do not depend on it.
        progress: A function that is called with a `Progress` now and then during a long run.
        cancel: An event that another thread can set to stop the run.

    Returns:
        A Sizing, whose `value` is the answer.

    Raises:
        OutOfReach: No value that was tried meets the target, or every one does.
        ModelError: The model is not valid.
        MethodError: The method is unknown or cannot solve this model, or a setting is out of range.
        ForkJoinError: The parameter, the target or the range is not understood, or `until` does not go with the target.
        Cancelled: `cancel` was set.
    """
    request = Request(jobs=jobs, seed=1 if seed is None else seed, threads=threads, progress=progress, cancel=cancel)
    search = Search(network, parameter, target, method, request, until=until, windows=windows, runs=runs)
    whole, own = search.parameter.whole, search.parameter.value
    low, high = between or default_range(network, search.parameter)
    most = None if between else most_copies(network, search.parameter)
    high = min(high, most or high)
    if search.span and not between:
        low, high = range_over_time(search.parameter, low, high)
    if not 0 <= low < high < math.inf or (whole and (low % 1 or high % 1)):
        raise ForkJoinError(
            f"The range for {parameter} needs two {'whole ' if whole else ''}numbers from 0 up, the smaller first."
        )
    try:
        good, bad = search.bracket(min(max(1 if own is None else own, low), high), low, high)
    except OutOfReach as error:
        if search.span and not between:
            raise OutOfReach(
                f"{error} Over time it is tried no further, unless the command `size` gives a range."
            ) from None
        if most not in search.trials:
            raise
        raise OutOfReach(
            f"{error} A number of copies is tried no further, unless the command `size` gives a range."
        ) from None
    surely = None
    if bad is not None:
        good, bad = search.narrow(good, bad, lambda trial: trial.meets)
        if good.point.accuracy == "simulated":
            surely = search.surely_fails(good, bad, high if bad.value > good.value else low)
    return _answer(search, target.strip(), good, bad, surely)


def _answer(search: Search, target: str, good: Trial, bad: Trial | None, surely: float | None) -> Sizing:
    """`good` meets the target, and `bad` is the nearest value that does not."""
    whole, path = search.parameter.whole, split_path(search.name)
    warnings = [good.point.message] if good.point.message else []
    if bad is not None and bad.point.status != "solved":
        warnings.append(f"The limit is not set by the target. Just past it: {bad.point.message}")
    elif bad is not None and whole and bad.excess <= bad.leeway > 0:
        warnings.append(f"{bad.value:.0f} may do too: {search.name} is then {search.shown(bad)}, too close to call.")
    elif bad is not None:
        warnings.append(search.why_infinite(bad))
    warnings += search.about_failures(good)
    loss = f"{path.scope}loss_probability"
    failed = good.point.figures.get(loss) if is_time(path) else None
    doubt = search.doubt(good)
    reason = doubt and f"Unsettled: this value may miss the target. {doubt}"
    if not doubt and bad is not None and (doubt := search.doubt(bad)):
        reason = f"Unsettled: this value meets the target, but the limit may lie well beyond it. {doubt}"
    return Sizing(
        parameter=search.parameter.path,
        target=target,
        value=int(good.value) if whole else good.value,
        bound="largest" if bad is not None and bad.value > good.value else "smallest",
        achieved=good.point.figures[full_path(search.name)],
        accuracy=good.point.accuracy or "exact",
        half_width=math.inf if search.doubt(good) else good.noise or None,
        surely_fails=surely,
        warnings=tuple(filter(None, [*warnings, reason])),
        settled=reason is None,
        unsettled_reason=reason,
        loss_probability=failed or None,
        loss_half_width=good.point.half_widths.get(loss) if failed else None,
        until=search.span.until if search.span else None,
        runs=good.point.runs,
    )
