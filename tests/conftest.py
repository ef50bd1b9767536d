import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run in parallel

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from labe.cli import labe

gc.set_threshold(200_000)  # as the command does
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, *more, status=0, stdin=None):
        result = CliRunner().invoke(labe, [*line.split(), *map(str, more)], input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
