import os
from pathlib import Path

import hypothesis
import pytest

# Tests share the cores between processes, so libraries must not take all of them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """Operators' own orbit files, which are not ours to ship. See docs/architecture.md."""
    beside_checkout = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SATCACHE_TEST_DATA", beside_checkout))
    if not folder.is_dir():
        pytest.skip("set SATCACHE_TEST_DATA to a folder of real orbit files")
    return folder


@pytest.fixture(autouse=True)
def fresh_bounds(tmp_path, monkeypatch):
    """Solvers must really run, and not read what an earlier test run stored."""
    monkeypatch.setattr("satcache_env.baselines.optimum.cache_folder", lambda: tmp_path / "cache")


@pytest.fixture
def satcache(capsys):
    """Run the command line in this process; return its exit status, output and errors."""
    from satcache_env.train.cli import main

    def run(*arguments):
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
