import os
import subprocess
import sys

import pytest

from forkjoin_studio.errors import ForkJoinError
from forkjoin_studio.gui.app import run

CLOSE_DURING_A_RUN = """
import sys, threading
from PySide6.QtWidgets import QApplication
from forkjoin_studio.gui.window import Window

application, window = QApplication([]), Window()
window.show()
window.projects.open_example("osipov-queues")
window.commands["live"].setChecked(False)
window.results.worker.progressed.connect(lambda progress: progress.partial and window.close())
window.results.solve("simulation", jobs=10**12)
status = application.exec()
print([thread.name for thread in threading.enumerate() if thread.name == "solve"])
sys.exit(status)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_a_display_that_cannot_be_used_raises_with_the_reason(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "missing")
    with pytest.raises(ForkJoinError, match=r'(?s)"missing".*solve FILE'):
        run(None)


def test_closing_during_a_run_stops_it_and_exits_cleanly(tmp_path):
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path)}
    command = [sys.executable, "-c", CLOSE_DURING_A_RUN]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=180)
    assert (done.returncode, done.stdout.strip()) == (0, "[]"), done.stderr
    assert "Traceback" not in done.stderr
