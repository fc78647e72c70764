"""Models inferred from the traces of systems whose structure is known, judged by running those systems again."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import forkjoin_studio as fj
from forkjoin_studio.studies.tracing import inference
from forkjoin_studio.studies.tracing.laws import thinned
from tests import traced_systems as systems
from tests.traced_systems import durations, span, together, traces_of


@pytest.fixture(autouse=True)
def _short_check(monkeypatch):
    monkeypatch.setattr(inference, "CHECKED_VISITS", 100_000)


def named(network, kind):
    return [node.id for node in network.nodes if node.kind == kind]


def changed(model, **variables):
    network = replace(model.network, variables={**model.network.variables, **variables})
    return fj.solve(network, "simulation", jobs=20_000, seed=1)


def assert_matches(result, measured, within):
    assert result.response_time.mean == pytest.approx(measured.mean(), rel=within)
    assert result.response_time.p90 == pytest.approx(np.quantile(measured, 0.9), rel=1.5 * within)


def test_sequence_and_parallel_calls_are_drawn_as_they_are():
    model = fj.from_traces(traces_of(systems.page, 1500))
    assert {(edge.from_, edge.to) for edge in model.network.edges} == {
        ("requests", "web page (own)"),
        ("web page (own)", "auth check"),
        ("auth check", "fork web"),
        ("fork web", "search query"),
        ("fork web", "db select"),
        ("search query", "join web"),
        ("db select", "join web"),
        ("join web", "done"),
    }
    assert model.network.by_id["web page (own)"].service.samples == (0.5,)
    assert set(model.network.variables) == {"rate", "time_web", "time_auth", "time_search", "time_db"}
    assert model.network.variables["rate"] == pytest.approx(0.05, rel=0.1)
    assert not any(node.influences for node in model.network.nodes if node.kind == "station")
    assert (model.network.classes, model.suggested, model.network.time_unit) == ((), {}, "ms")
    assert any("measured" in warning for warning in changed(model, rate=0.1).warnings)


@pytest.mark.parametrize(
    "system",
    [
        systems.n_plus_one,
        systems.loop_of_calls,
        systems.fan_out,
        systems.parallel_tasks,
        systems.pool,
        systems.rounds,
        systems.retries,
        systems.rare_shapes,
        systems.linked_choices,
        systems.ids_in_names,
    ],
)
def test_a_slower_service_is_predicted(system):
    model = fj.from_traces(traces_of(system, 1200))
    assert len(model.network.nodes) < 30
    assert not model.suggested
    assert_matches(changed(model, time_db=3), durations(traces_of(system, 2000, factors={"db": 3}, seed=1)), 0.1)


def test_alike_parallel_calls_become_a_count():
    fixed = fj.from_traces(traces_of(lambda r: span("a b", together(*(span("c d", t) for t in r.random(5)))), 200))
    assert [edge.count for edge in fixed.network.edges if edge.to == "c d"] == [5]
    network = fj.from_traces(traces_of(systems.parallel_tasks, 600)).network
    [edge] = [edge for edge in network.edges if edge.random_count]
    assert edge.random_count == pytest.approx([0, 0, *[1 / 6] * 6], abs=0.05)
    assert fj.Edge("cache get", "db select") in network.edges


def test_only_choices_that_go_together_make_classes():
    assert fj.from_traces(traces_of(systems.rare_shapes, 1500)).network.classes == ()
    network = fj.from_traces(traces_of(systems.linked_choices, 1500)).network
    [read], [write] = ([edge for edge in network.edges if edge.to == name] for name in ("db select", "cache set"))
    assert len(network.classes) == 2
    assert (read.classes, read.probability) == (write.classes, 1)


def test_the_loadings_are_those_of_a_known_factor():
    loadings = np.array([0.9, 0.7, -0.5, 0])

    def system(rng):
        scores = loadings * rng.normal() + np.sqrt(1 - loadings**2) * rng.normal(size=4)
        return span("web get", *(span(f"s{i} op", time) for i, time in enumerate(np.exp(scores / 2))))

    network = fj.from_traces(traces_of(system, 3000)).network
    found = [(network.by_id[f"s{i} op"].influences or {}).get("influence A", 0) for i in range(4)]
    assert found == pytest.approx(loadings, abs=0.06)


def test_a_span_wrapped_round_its_siblings_is_not_parallel_work():
    traces = traces_of(lambda r: span("a get", span("a wrap", r.random(), span("a x", r.random() + 1), 0.001)), 100)
    siblings = replace(traces, parent=np.where(traces.depth == 2, traces.parent - 1, traces.parent))
    network = fj.from_traces(siblings).network
    assert (named(network, "divider"), network.groups_by_id["a wrap"].nodes) == ([], ("a wrap (own)", "a x"))


def test_service_times_are_recovered_exactly():
    traces = traces_of(
        lambda rng: span("web get", span("db select", rng.choice([2.0, 6.0]))), 1500, rate=0.35, servers={"db": 2}
    )
    assert fj.from_traces(traces).suggested == {"db": 2}
    db = fj.from_traces(traces, servers={"db": 2}).network.by_id["db"]
    assert (db.servers, db.discipline) == (2, "fcfs")
    assert {round(sample, 2) for sample in db.service.samples} == {2, 6}


@pytest.mark.parametrize(
    ("name", "work"),
    [("n_plus_one", 6.6), ("retries", 2.67), ("fire_and_forget", 8), ("two_roots", 4), ("busy_caller", 4)],
)
def test_one_queue_serves_all_its_calls_and_predicts_more_load(name, work):
    system, rate = getattr(systems, name), 0.25 / work
    model = fj.from_traces(traces_of(system, 2500, rate=rate, servers={"db": 1}), servers={"db": 1})
    assert [node.id for node in model.network.nodes if getattr(node, "servers", 0) == 1] == ["db"]
    result = changed(model, rate=2 * model.network.variables["rate"])
    assert result.nodes["db"].utilization == pytest.approx(0.5, rel=0.1)
    later = traces_of(system, 4000, rate=2 * rate, servers={"db": 1}, seed=1)
    assert_matches(result, durations(later, model.root), 0.12)


def test_a_long_loop_at_a_queue_keeps_its_number_of_passes():
    traces = traces_of(lambda _: span("web get", *[span("db select", 0.01)] * 250), 20, rate=0.001)
    result = fj.from_traces(traces, servers={"db": 4}).result
    assert result.response_time.mean == pytest.approx(2.5, rel=0.02)


def test_too_few_servers_are_warned_of_or_refused():
    light = fj.from_traces(traces_of(systems.page, 1000, rate=0.1, servers={"db": 3}), servers={"db": 1})
    assert light.network.by_id["db"].discipline == "ps"
    assert any("contradict" in note and "at least 3" in note for note in light.notes)
    with pytest.raises(fj.ForkJoinError, match=r"'db' would have been busy all the time.*at least 8"):
        fj.from_traces(traces_of(systems.page, 1000, rate=1.5, servers={"db": 8}), servers={"db": 1})


def test_sampling_sets_the_rate_and_makes_a_queue_an_estimate():
    traces = traces_of(systems.page, 10_000, rate=0.125, servers={"db": 1}, sampling=0.2)
    model = fj.from_traces(traces, servers={"db": 1})
    assert model.network.variables["rate"] == pytest.approx(0.125, rel=0.07)
    assert model.result.nodes["db"].utilization == pytest.approx(0.5, rel=0.1)
    assert any("only 20% of the visits" in note for note in model.notes)


def test_a_break_between_recordings_does_not_lower_the_rate():
    traces = traces_of(systems.page, 600)
    later = replace(traces, began=traces.began + 864e5 * (np.arange(600) >= 300))
    assert fj.from_traces(later).network.variables["rate"] == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("name", ["deep_chain", "sprawl"])
def test_a_large_system_gives_a_bounded_model(name, tmp_path):
    model = fj.from_traces(traces_of(getattr(systems, name), 60))
    fj.save(model.network, tmp_path / "model.fjs")
    assert len(model.network.nodes) < 300
    assert (tmp_path / "model.fjs").stat().st_size < 400_000
    assert any("does not show the calls within" in note for note in model.notes)
    assert_matches(model.result, model.measured, 0.08)


def test_a_single_trace_is_replayed():
    model = fj.from_traces(traces_of(systems.page, 1))
    assert model.errors == pytest.approx({"p50": 0, "p90": 0, "p99": 0}, abs=0.005)
    assert any("one a second" in note for note in model.notes)


@pytest.mark.parametrize("seed", [1, 5, 16, 45])
def test_any_structure_gives_a_valid_model_with_all_the_work_of_its_queue(seed):
    traces = traces_of(systems.random_system(seed), 100, rate=0.002)
    model = fj.from_traces(traces, servers={"db": 1000})
    assert not fj.check(model.network)
    # The time in which a span of db waits for no child, found on a grid.
    work = 0
    for row in np.flatnonzero(traces.service == traces.services.index("db")):
        children = np.flatnonzero((traces.parent == row) & traces.awaited)
        grid = np.linspace(traces.start[row], traces.end[row], 200)[:, None]
        waits = ((traces.start[children] <= grid) & (grid < traces.end[children])).any(axis=1)
        work += (traces.end[row] - traces.start[row]) * (1 - waits.mean())
    busy = model.result.nodes["db"].mean_count / model.network.variables["rate"]
    assert busy == pytest.approx(work / 100, rel=0.1)


def test_thinning_keeps_the_mean_and_the_tail():
    values = np.random.default_rng(1).lognormal(0, 1.5, 100_003)
    samples = thinned(values, 2000)
    assert len(samples) == 2000
    assert np.mean(samples) == pytest.approx(values.mean(), rel=1e-4)
    assert np.quantile(samples, 0.99) == pytest.approx(np.quantile(values, 0.99), rel=0.02)


def test_names_stay_text_and_variables_stay_apart():
    model = fj.from_traces(traces_of(lambda _: span("a-b <b>x\n", 1.0, span("a.b = 1", 2.0), span("done \t", 1.0)), 3))
    assert set(model.network.variables) == {"rate", "time_a_b", "time_a_b2", "time_done"}
    assert named(model.network, "station") == ["a-b <b>x (own)", "a.b = 1", "done unnamed"]


def test_roots_are_listed_and_chosen():
    traces = traces_of(systems.two_roots, 300)
    model = fj.from_traces(traces, "report")
    assert list(model.roots) == ["page", "report"]
    assert (model.services, len(model.measured)) == (("cron", "db"), model.roots["report"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"root": "pgae"}, "no trace has the root operation 'pgae'. Did you mean 'page'"),
        ({"servers": {"dbs": 1}}, "no service 'dbs'. Did you mean 'db'"),
        ({"servers": {"db": 0}}, "servers of 'db' must be a whole number"),
        ({"servers": {"db": 1.5}}, "servers of 'db' must be a whole number"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(fj.ForkJoinError, match=f"(?i){message}"):
        fj.from_traces(traces_of(systems.page, 5), **arguments)


def test_it_reports_progress_and_can_be_cancelled():
    cancel = threading.Event()
    with pytest.raises(fj.Cancelled):
        fj.from_traces(traces_of(systems.page, 5), progress=lambda _: cancel.set(), cancel=cancel)


def test_the_servers_of_a_fan_out_are_found_though_its_calls_arrive_together():
    def feed(rng):
        reads = (span("store read", time) for time in rng.lognormal(1.5, 0.5, rng.choice([1, 2, 3, 8])))
        return span("api feed", rng.random(), together(*reads))

    exact = traces_of(feed, 1000, rate=0.04, servers={"store": 2})
    traces = replace(exact, start=exact.start.round(3), end=exact.end.round(3))
    assert fj.from_traces(traces, servers={"store": 2}).network.by_id["store"].discipline == "fcfs"
    assert fj.from_traces(traces).suggested == {"store": 2}


@pytest.mark.parametrize("workers", [1, 3])
def test_workers_that_are_held_during_calls_get_a_warning_and_no_suggestion(workers):
    def request(rng):
        return span("gateway get", rng.gamma(4, 0.5), span("backend call", rng.gamma(4, 2)))

    unlimited = traces_of(request, 1500, rate=0.05 * workers)
    free, waits = np.zeros(workers), []
    for came, held in zip(unlimited.began, durations(unlimited), strict=True):
        waits.append(max(free.min() - came, 0))
        free[free.argmin()] = came + waits[-1] + held
    wait = np.array(waits)[unlimited.trace]
    model = fj.from_traces(
        replace(unlimited, start=unlimited.start + wait * (unlimited.parent >= 0), end=unlimited.end + wait)
    )
    assert any(f"'gateway' seems to work on only {workers} request" in note for note in model.notes)
    assert "'gateway' seems to work on only" in model.network.description
    assert not model.suggested
    assert "including any queueing" in model.network.description
    assert any("none is suggested" in note for note in model.notes)
    released = fj.from_traces(traces_of(request, 1500, rate=0.3 * workers, servers={"gateway": workers}))
    assert not any("seems to work on only" in note for note in released.notes)
    assert released.suggested == {"gateway": workers}
