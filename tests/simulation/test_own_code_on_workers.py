"""Workers run exactly the policy that one process would, or the work stays here and says so."""

import importlib
import sys

import joblib
import numpy as np
import pytest

import seasonsim
from tests.support import scenario

CASE = scenario(replications=13_000, seasons=3)
FILES = {
    "own_settings.py": "COVER = 1.1",
    "own_folder/deep.py": "COVER = 1.1",
    "own_cached.py": """
import functools, own_settings
@functools.cache
def cover(season):
    return own_settings.COVER
""",
    "own_locked.py": "import threading\nCOVER, LOCK = 1.1, threading.Lock()",
    "own_rules.py": """
import os, pathlib, sys, seasonsim
import own_cached, own_folder.deep, own_locked, own_settings
COVER = 1.1

class Rule:
    def decide(self, situations):
        pathlib.Path(f"pid-{os.getpid()}").touch()
        return seasonsim.Plan(situations.forecast.markets, 220 * self.cover())

class Global(Rule):
    def cover(self): return COVER
class Attribute(Rule):
    COVER = 1.1
    def cover(self): return self.COVER
class Helper(Rule):
    def cover(self): return own_settings.COVER
class Nested(Rule):
    def cover(self): return own_folder.deep.COVER
class Environment(Rule):
    def cover(self): return float(os.environ["OWN_COVER"])
class Cached(Rule):
    def cover(self): return own_cached.cover(1)
class Locked(Rule):
    def cover(self): return own_locked.COVER
class Late(Rule):
    def cover(self):
        import own_settings
        return own_settings.COVER
class Forgiving(Rule):
    def cover(self):
        try:
            from own_settings import COVER
        except ImportError:
            return 0.6
        return COVER
class Dynamic(Rule):
    def cover(self): return globals().get("COVER", 0.6)
class Framed(Rule):
    def cover(self): return sys._getframe().f_globals["COVER"]
class Memoised(Rule):
    known = {}
    def cover(self): return self.known.setdefault("cover", COVER)
""",
}


@pytest.fixture
def rules(tmp_path, monkeypatch):
    """Yield a user's module, after changing in memory every figure that its files hold."""
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OWN_COVER", "0.6")
    module = importlib.import_module("own_rules")
    holders = module.own_settings, module.own_folder.deep, module.own_locked
    for holder in (module, module.Attribute, *holders):
        holder.COVER = 0.6
    yield module
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def figures(policy, **options):
    result = seasonsim.compare(CASE, {"own": policy}, **options)
    stayed = [each for each in result.warnings if "stayed in one process" in each]
    return result["own"].total_profit, "".join(stayed)


def fixed(cover):
    policy = seasonsim.Fixed(markets=["north", "south", "west"], quantity=220 * cover)
    return figures(policy, workers=1)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Global", "Attribute", "Helper", "Nested", "Environment", "Memoised"]
)
def test_workers_have_the_present_state_of_a_users_modules(name, rules, tmp_path):
    assert figures(getattr(rules, name)(), workers=2) == (fixed(0.6), "")
    assert len(list(tmp_path.glob("pid-*"))) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Cached", "import 'own_cached' afresh"),
        ("Late", "import 'own_settings' afresh"),
        ("Forgiving", "import 'own_settings' afresh"),
        ("Dynamic", "cover uses globals"),
        ("Framed", "on a worker, policy 'own' in season 1 raised KeyError"),
        ("Locked", "cannot be sent as it now is"),
    ],
)
def test_a_module_that_cannot_travel_keeps_the_work_here(name, words, rules):
    profit, warning = figures(getattr(rules, name)(), workers=2)
    assert profit == fixed(0.6)
    assert words in warning


class Restless:
    def __init__(self, orders):
        self.orders = orders

    def decide(self, situations):
        return seasonsim.Plan(["north"], self.orders())


@pytest.mark.slow
@pytest.mark.parametrize(
    "orders",
    [lambda: np.random.default_rng(1).random, lambda: iter(range(1000)).__next__],
    ids=["random", "counting"],
)
def test_a_policy_with_state_gives_what_one_process_does(orders):
    profit, warning = figures(Restless(orders()), workers=2)
    assert profit == figures(Restless(orders()), workers=1)[0]
    assert "'own' played the same futures differently" in warning


@pytest.mark.slow
def test_state_that_shows_only_after_the_first_block_is_noticed():
    def changing():
        return iter([100] * 9 + [50] * 99).__next__

    profit, warning = figures(Restless(changing()), workers=2)
    assert profit == figures(Restless(changing()), workers=1)[0]
    assert "'own' keeps state between calls" in warning


@pytest.mark.slow
def test_a_change_to_an_installed_module_is_noticed(monkeypatch):
    monkeypatch.setattr(np, "pi", 200)
    profit, warning = figures(Restless(lambda: np.pi), workers=2)
    assert profit == figures(Restless(lambda: 200), workers=1)[0]
    assert "differently" in warning


@pytest.mark.slow
def test_a_cluster_of_threads_in_this_process_is_not_used_for_a_users_policy():
    distributed = pytest.importorskip("distributed")
    options = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, set_as_default=False, **options) as client:
        profit, warning = figures(Restless(lambda: 200), client=client)
        assert figures("snp", client=client) == figures("snp", workers=1)
    assert profit == figures(Restless(lambda: 200), workers=1)[0]
    assert "threads of this process" in warning


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
def test_the_callers_joblib_backend_changes_nothing(backend):
    output = sys.stdout
    with joblib.parallel_config(backend=backend):
        assert figures("snp", workers=2) == figures("snp", workers=1)
    assert sys.stdout is output


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_a_study_runs_inside_a_joblib_task(backend):
    output, task = sys.stdout, joblib.delayed(seasonsim.compare)
    results = joblib.Parallel(2, backend=backend)(task(CASE, ["snp"], workers=2) for _ in "ab")
    assert sys.stdout is output
    for result in results:
        assert result["snp"].total_profit == figures("snp", workers=1)[0]
        stayed = any("may not start others" in warning for warning in result.warnings)
        assert stayed == (backend == "multiprocessing")
