import pytest
from hypothesis import HealthCheck, settings
from support import examples

import lotdeap

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=examples(60),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def problem():
    return lotdeap.generate("setup-times", 6, 8, seed=2)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and gives its status, output and diagnostics."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = lotdeap.main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
