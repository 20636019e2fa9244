import gc
import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

# These reach the processes that pytest-xdist and the tests start, which do nearly all of the work.
# Each would otherwise compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The tests already fill every core, so threads for linear algebra would only wait on each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# glibc otherwise hands large arrays back to the system, and pays for their pages anew each time.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))

COMPILE = "from seasonsim.app.work.calls import warm_up; warm_up()"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    # Compiled once here, the planner is on disk for every worker and every command that is run.
    if not hasattr(session.config, "workerinput"):
        subprocess.run([sys.executable, "-c", COMPILE], check=True)


def pytest_collection_finish():
    # The modules and the tests stay to the end, so the collector need not go through them again.
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def no_data_of_the_user(tmp_path_factory):
    """Keep any app that a test starts out of the user's own data folder."""
    os.environ["SEASONSIM_DATA"] = str(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not CHROMIUM:
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="module")
def no_remedy():
    """Seek no remedy for a failing firm, in a module that reads only what the policies did."""
    with pytest.MonkeyPatch.context() as patch:
        for search in ("better_policy", "find_remedy"):
            patch.setattr(f"seasonsim.studies.compare.recommendation.{search}", lambda *_: None)
        yield


@pytest.fixture
def quick_tuner(monkeypatch):
    """Tune on few futures, for a test that does not judge how well the tuner does."""
    monkeypatch.setattr("seasonsim.policies.survival.tuner.FUTURES", 128)
