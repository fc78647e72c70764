"""The distributions and roots of `embedded_chain`, against chains solved directly and against closed forms."""

import json
import math
import threading

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from scipy import stats

import forkjoin_studio as fj
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.solvers.embedded import has_auxiliary_distributions
from tests.networks import exp, queue

BATCH = [0.5, 0.3, 0.2]


def fixed(servers, load, **settings):
    return queue(fj.Deterministic(2), servers * load / 2, servers=servers, **settings)


def stationary(matrix):
    equations = matrix.T - np.eye(len(matrix))
    equations[-1] = 1
    return np.linalg.solve(equations, np.eye(len(matrix))[-1])


def assert_same(found, expected, tolerance=1e-11):
    size = max(len(found), len(expected))
    found, expected = (np.pad(np.asarray(pmf, float), (0, size - len(pmf))) for pmf in (found, expected))
    assert np.abs(found - expected).max() < tolerance


@pytest.mark.parametrize(("servers", "load"), [(2, 0.05), (3, 0.8), (12, 0.9), (200, 0.96), (200, 0.7)])
def test_m_d_n_matches_its_truncated_matrix(servers, load):
    states = np.arange(700)
    pi = stationary(stats.poisson.pmf(states - np.maximum(states - servers, 0)[:, None], servers * load))
    chain = fj.embedded_chain(fixed(servers, load))
    assert_same(chain.distributions["arrivals"], stats.poisson.pmf(states, servers * load))
    assert_same(chain.distributions["present"], pi)
    assert_same(chain.distributions["truncated"], pi[:servers] / pi[:servers].sum())
    assert chain.free_probability == pytest.approx(pi[:servers].sum(), rel=1e-9)


def test_m_d_1_has_its_closed_form():
    chain = fj.embedded_chain(fixed(1, 0.7))
    assert (chain.roots.tolist(), chain.distributions["truncated"].tolist()) == ([1], [1])
    assert chain.free_probability == pytest.approx(0.3)
    first = 0.3 * np.array([1, math.expm1(0.7), math.exp(1.4) - 1.7 * math.exp(0.7)])
    assert chain.distributions["present"][:3] == pytest.approx(first, rel=1e-10)


@pytest.mark.parametrize(
    ("servers", "load"), [(2, 0.5), (5, 1e-6), (7, 0.9), (40, 0.9995), (5000, 0.3), (100_000, 0.998)]
)
def test_there_are_n_different_roots_in_the_disc(servers, load):
    chain = fj.embedded_chain(fixed(servers, load))
    z = chain.roots
    assert (len(z), z[0]) == (servers, 1)
    assert np.abs(z[1:]).max() < 1
    assert (np.diff(np.angle(z) % (2 * np.pi)) > 1 / servers).all()
    assert np.abs(np.exp(servers * load * (z - 1)) - z**servers).max() < 1e-14 * servers
    # Both sides underflow for large n, but their ratio does not.
    assert np.abs((np.exp(load * (z - 1)) / z) ** servers - 1).max() < 1e-14 * servers
    assert chain.residuals.max() < 1e-14 * servers
    # The mean number waiting follows from the roots alone, and that of idle servers from the flow.
    waiting = (1 / (1 - z[1:])).sum().real + ((servers * load) ** 2 - servers * (servers - 1)) / (
        2 * servers * (1 - load)
    )
    present, alpha = chain.distributions["present"], chain.distributions["truncated"]
    assert present @ np.maximum(np.arange(len(present)) - servers, 0) == pytest.approx(waiting, rel=1e-6, abs=1e-8)
    idle = chain.free_probability * alpha @ (servers - np.arange(len(alpha)))
    assert idle == pytest.approx(servers * (1 - load), rel=1e-7)


@pytest.mark.parametrize("gaps", ["fixed", "erlang"])
def test_the_batch_queue_matches_its_truncated_matrix(gaps):
    interval, served = {
        "fixed": (fj.Deterministic(1), stats.poisson(2.5)),
        "erlang": (fj.Gamma(mean=1, cv=0.5), stats.nbinom(4, 4 / 6.5)),
    }[gaps]
    states, matrix = np.arange(250), np.zeros((250, 250))
    for size, chance in enumerate(BATCH, 1):
        matrix[:, 1:] += chance * served.pmf(states[:, None] + size - states[1:])
        matrix[:, 0] += chance * served.sf(states + size - 1)
    pi = stationary(matrix)
    # In an interval, the mean time between the j-th service and the next is P(more than j services) / μ.
    after = np.convolve(pi, [0, *BATCH])
    busy = [after @ (served.sf(np.arange(len(after)) - k) * (np.arange(len(after)) >= k)) / 2.5 for k in states[1:]]
    chain = fj.embedded_chain(queue(exp(2.5), fj.Renewal(interval), source={"batch": BATCH}))
    assert_same(chain.distributions["found"], pi, 1e-9)
    assert_same(chain.distributions["over_time"], [1 - sum(busy), *busy], 1e-9)


def test_one_of_several_copies_gets_a_thinned_batch():
    chain = fj.embedded_chain(queue(exp(2), 1, source={"batch": [0, 1]}, copies=2))
    assert_same(chain.distributions["batch"], [0.25, 0.5, 0.25])
    assert_same(chain.distributions["position"], [0, 0.75, 0.25])
    assert (chain.mean_batch, chain.load) == pytest.approx((1, 0.5))
    assert polyval(0.6, chain.distributions["found"]) == pytest.approx(0.5 / (1 - 0.5 * (0.45 + 0.09)))


def test_a_long_table_is_printed_at_steps_and_saved_whole():
    chain = fj.embedded_chain(fixed(1000, 0.9))
    heading, rows = chain.table("roots")
    assert (heading[0], len(rows), rows[1][0]) == ("root (one row in 5)", 200, "6")
    assert (
        len(chain.rows("roots")) == len(json.loads(json.dumps(chain.to_dict(), allow_nan=False))["roots"]) + 1 == 1001
    )


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (queue(exp(1), 1, servers=2), "one fixed service time"),
        (fixed(3, 0.5, buffer=4), "does not support"),
        (fixed(100_001, 0.5), "at most 100,000 servers"),
        (fixed(2, 1 - 1e-7), "too near 1"),
        (fj.load_example("three-tiers"), "needs one station"),
    ],
)
def test_other_models_are_refused(model, reason):
    with pytest.raises(fj.MethodError, match=reason):
        fj.embedded_chain(model)


def test_it_can_be_cancelled():
    (stop := threading.Event()).set()
    with pytest.raises(fj.Cancelled):
        fj.embedded_chain(fixed(7, 0.9), cancel=stop)


def test_only_models_with_something_to_show_are_offered_it():
    def offered(model):
        return has_auxiliary_distributions(compile_network(model, allow_overload=True))

    assert all(map(offered, [fixed(2, 0.5), fixed(2, 1.5), queue(exp(1), 1, source={"batch": BATCH})]))
    plain = [queue(exp(2)), fixed(1, 0.5), fixed(2, 0.5, buffer=3), queue(exp(2), servers=2, source={"batch": BATCH})]
    assert not any(map(offered, plain))
