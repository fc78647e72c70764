import pytest

import forkjoin_studio as fj
from forkjoin_studio.cli import main


@pytest.fixture
def run(capsys, tmp_path):
    """Runs a command on a model or a file, and returns the exit status and both outputs."""

    def command(verb, model, *options):
        if isinstance(model, fj.Network):
            fj.save(model, tmp_path / "model.fjs")
            model = tmp_path / "model.fjs"
        with pytest.raises(SystemExit) as ended:
            main([verb, str(model), *map(str, options)])
        return ended.value.code, *capsys.readouterr()

    return command
