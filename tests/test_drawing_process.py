"""Pictures without a window work whatever Qt the caller has, and leave it alone."""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

import forkjoin_studio as fj
from forkjoin_studio import drawing_process
from forkjoin_studio.compiler import compile_network
from forkjoin_studio.probability.markov.transient import Uniformization
from forkjoin_studio.results import Request
from forkjoin_studio.solvers.dispatch import SOLVERS
from tests.features import SHAPES
from tests.networks import exp, line

NETWORK = line(fj.Station("S", exp(2)))

CALLER = """
import os, sys
import PyQt6
import forkjoin_studio as fj

network = fj.load_example("call-centre")
result = fj.solve(network)
before = dict(os.environ)
fj.save_plot(result, "plot.png")
os.chdir("elsewhere")
fj.export(network, "diagram.pdf")
fj.save_report(network, result, "report.html")
assert os.environ == before
assert not {"PySide6", "pyqtgraph"} & set(sys.modules)

from PySide6.QtWidgets import QApplication
print(QApplication(["mine", "-platform", "minimal"]).platformName())
"""

FORKING_CALLER = """
import multiprocessing
import forkjoin_studio as fj

def save(name):
    fj.save_plot(fj.solve(fj.load_example("call-centre")), f"{name}.svg", title=name)

save("before")
with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map(save, ["first", "second"])
save("after")
"""


def run(program, folder, **variables):
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=os.environ | variables, capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().split()


@pytest.fixture
def other_binding(tmp_path, monkeypatch):
    """A PyQt6 that pyqtgraph is told to use, and that ends any process which does."""
    package = tmp_path / "site" / "PyQt6"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "QtCore.py").write_text("import os; os._exit(99)")
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
    monkeypatch.setenv("PYQTGRAPH_QT_LIB", "PyQt6")


@pytest.mark.usefixtures("other_binding")
def test_a_caller_keeps_its_own_binding_platform_and_scale(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    assert run(CALLER, tmp_path, QT_QPA_PLATFORM="missing", QT_SCALE_FACTOR="3") == ["minimal"]
    fj.save_plot(fj.solve(fj.load_example("call-centre")), tmp_path / "usual.png")
    assert (tmp_path / "plot.png").read_bytes() == (tmp_path / "usual.png").read_bytes()
    assert (tmp_path / "elsewhere/diagram.pdf").read_bytes().startswith(b"%PDF")
    assert "<img" in (tmp_path / "elsewhere/report.html").read_text(encoding="utf-8")


@pytest.mark.usefixtures("other_binding")
def test_the_window_uses_pyside_beside_another_binding(tmp_path):
    program = "import forkjoin_studio.gui.window, pyqtgraph; print(pyqtgraph.Qt.QT_LIB)"
    assert run(program, tmp_path) == ["PySide6"]


def test_threads_each_get_their_own_picture(tmp_path):
    result, titles = fj.solve(NETWORK), [f"thread-{number}" for number in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda title: fj.save_plot(result, tmp_path / f"{title}.svg", title=title), titles))
    assert all(title in (tmp_path / f"{title}.svg").read_text(encoding="utf-8") for title in titles)


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
def test_forked_processes_each_get_their_own_picture(tmp_path):
    run(FORKING_CALLER, tmp_path)
    for name in ("before", "first", "second", "after"):
        assert f">{name}<" in (tmp_path / f"{name}.svg").read_text(encoding="utf-8")


class Exits:
    """Ends the process that unpickles it, as a crash in Qt would."""

    def __reduce__(self):
        return os._exit, (7,)


def test_errors_and_crashes_reach_the_caller_and_the_next_picture_works(tmp_path):
    with pytest.raises(fj.ForkJoinError, match="sides lie between"):
        fj.export(NETWORK, tmp_path / "a.png", size=(1, 1))
    with pytest.raises(fj.ForkJoinError, match="ended with status 7"):
        drawing_process.draw("diagram", Exits())
    assert list(tmp_path.iterdir()) == []
    fj.export(NETWORK, tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("solver", [s for s in SOLVERS if s.method != "simulation"], ids=lambda solver: solver.name)
def test_a_solvers_result_survives_the_journey(solver):
    networks = [network for network in map(compile_network, SHAPES.values()) if not solver.refusals(network)]
    assert networks
    for network in networks:
        result = solver.run(network, Request())
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_dict() == result.to_dict()
        if time := result.response_time.distribution:
            assert copy.response_time.distribution.sf(time.mean) == pytest.approx(time.sf(time.mean))


def test_a_large_chains_transient_solution_survives_the_journey():
    exponential = Uniformization(np.ones(1), sparse.csr_array((1, 1)), np.array([2.0]))
    assert pickle.loads(pickle.dumps(exponential)).at(np.array([1.5]))[0] == pytest.approx(np.exp(-3))
