"""What the commands read and write does not depend on the locale."""

import os
import subprocess
import sys

import pytest

import forkjoin_studio as fj
from tests.networks import delay, exp, line

NAME = "диск é Θ"


def command(*arguments, code_page):
    """Python warns wherever a file is opened in the locale's encoding, and here that is an error in our modules."""
    program = (
        "import runpy, warnings;"
        "warnings.filterwarnings('error', category=EncodingWarning, module='forkjoin_studio');"
        "runpy.run_module('forkjoin_studio', run_name='__main__')"
    )
    environment = os.environ | {"PYTHONIOENCODING": code_page, "PYTHONWARNDEFAULTENCODING": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, env=environment, timeout=120
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


@pytest.mark.parametrize("code_page", ["cp1251", "cp1252"])
def test_redirected_output_is_utf_8(code_page, tmp_path):
    fj.save(line(delay(NAME, exp(4))), tmp_path / "a.fjs")
    status, output, _ = command("compile", tmp_path / "a.fjs", code_page=code_page)
    assert (status, "Θ(0)" in output, NAME in output) == (0, True, True)
    fj.save(line(fj.Station(NAME)), tmp_path / "a.fjs")
    status, _, errors = command("check", tmp_path / "a.fjs", code_page=code_page)
    assert (status, NAME in errors) == (2, True)


def test_example_saves_what_it_prints(run, tmp_path):
    assert run("example", "osipov-queues", "-o", tmp_path / "a.fjs") == (0, "", "")
    assert (tmp_path / "a.fjs").read_bytes().decode() == run("example", "osipov-queues")[1]
    assert fj.load(tmp_path / "a.fjs") == fj.load_example("osipov-queues")
    status, _, errors = run("example", "-o", tmp_path / "b.fjs")
    assert (status, "needs the NAME" in errors, (tmp_path / "b.fjs").exists()) == (2, True, False)
