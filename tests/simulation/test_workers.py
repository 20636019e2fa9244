"""The same answer from one process, from several, and from a real cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from importlib.metadata import requires

import psutil
import pytest

import seasonsim
from seasonsim.simulation.workers import payload
from seasonsim.simulation.workers.cores import Pool
from tests.support import PRODUCTS, ROOT, scenario, two_products

CASE = scenario(
    replications=50_000,
    demand={"correlation": [[1, 0.5, 0.1], [0.5, 1, 0], [0.1, 0, 1]], "persistence": 0.3},
    terms={"deposit": 0.2},
)
EXAMPLE = str(ROOT / "scenarios" / "correlated-markets" / "scenario.toml")
# At a target that the firm reaches, no remedy is sought. One test below seeks it on workers.
EASY_TARGET = 0.05
ON_POSIX = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")


def witness(folder, kills=False):
    """Return a policy that notes each process that runs it, and may kill one worker, once."""
    parent = os.getpid()

    class Witness:
        def decide(self, situations):
            (folder / f"pid-{os.getpid()}").touch()
            if os.getpid() != parent:
                # Slow enough that one worker cannot take all the work before the other starts.
                time.sleep(0.03)
                if kills and situations.season == 4:
                    try:
                        (folder / "killed").touch(exist_ok=False)
                    except FileExistsError:
                        pass
                    else:
                        psutil.Process().kill()
            return seasonsim.Plan(["north", "west"], 140)

    return Witness()


def run(folder, kills=False, **options):
    policies = {"ra": "ra", "survival": "survival", "witness": witness(folder, kills)}
    return seasonsim.compare(CASE, policies, survival=EASY_TARGET, **options)


def others(folder):
    return {path.name for path in folder.glob("pid-*")} - {f"pid-{os.getpid()}"}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    result = run(folder, workers=1)
    assert not others(folder)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("workers", [2, 3])
def test_any_number_of_workers_gives_the_same_result(workers, alone, tmp_path):
    assert run(tmp_path, workers=workers) == alone
    assert others(tmp_path)


@pytest.mark.slow
def test_a_killed_local_worker_changes_nothing(alone, tmp_path):
    assert run(tmp_path, kills=True, workers=2) == alone
    assert (tmp_path / "killed").exists()


def of_several(**options):
    products = [each | {"carry_over": 0.5, "pack_size": 5} for each in PRODUCTS]
    demand = {"product_correlation": 0.5, "drift": 0.2}
    terms = {"deposit": 0.3, "lead_days": 30}
    case = two_products(products=products, demand=demand, terms=terms, seasons=3, replications=4200)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("seasonsim.policies.survival.tuner.FUTURES", 128)
        return seasonsim.compare(case, ["ra", "survival"], survival=EASY_TARGET, **options)


@pytest.fixture(scope="module")
def several_alone():
    return of_several(workers=1)


@pytest.mark.slow
def test_several_products_are_the_same_on_workers(several_alone):
    assert of_several(workers=2) == several_alone


@pytest.mark.slow
def test_a_remedy_is_the_same_on_workers():
    firm = {"opening_cash": 0, "overhead": 900, "fatal_loss_streak": None}
    case = scenario(firm=firm, seasons=3, replications=9000)
    alone, shared = (seasonsim.compare(case, ["snp"], workers=count) for count in (1, 2))
    assert alone.remedy.opening_cash
    assert alone == shared


@pytest.mark.slow
def test_a_short_run_stays_in_one_process(tmp_path):
    run(tmp_path, replications=9000)
    assert not others(tmp_path)


@pytest.mark.slow
def test_a_study_with_many_arms_is_the_same_on_workers():
    options = {"replications": 5000, "breaking_points": False}
    assert seasonsim.stress(scenario(), workers=2, **options) == seasonsim.stress(
        scenario(), workers=1, **options
    )


def test_a_policys_error_in_a_worker_reaches_the_user():
    parent = os.getpid()

    def fragile(situation):
        return seasonsim.Plan(["north"], 100 / (os.getpid() == parent))

    with pytest.raises(seasonsim.PolicyError, match="'fragile' in season 1 raised ZeroDivision"):
        seasonsim.compare(scenario(replications=9000), [fragile], workers=2)


def test_a_policy_that_cannot_travel_is_refused_clearly():
    lock = threading.Lock()

    def locked(situation):
        with lock:
            return seasonsim.Plan([], 0)

    with pytest.raises(seasonsim.InputError, match="one worker"):
        seasonsim.compare(scenario(replications=5000), [locked], workers=2)


@pytest.mark.slow
def test_a_policy_from_a_script_works_under_spawn(tmp_path):
    (tmp_path / "script.py").write_text(
        f"""
import multiprocessing, os, seasonsim
def mine(situation):
    open(f"pid-{{os.getpid()}}", "a").close() if situation.season == 1 else None
    return seasonsim.Plan(["m03"], 700 - 50 * situation.loss_streak)
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    case = seasonsim.load_scenario({EXAMPLE!r}).replace(replications=9000, seasons=2)
    print(seasonsim.compare(case, [mine], workers=2) == seasonsim.compare(case, [mine], workers=1))
"""
    )
    finished = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert finished.stdout.strip() == "True", finished.stderr
    assert len(others(tmp_path)) > 1


def command(*arguments):
    return [sys.executable, "-m", "seasonsim", "compare", EXAMPLE, *arguments]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


POLICY_FILE = """
import os, pathlib, seasonsim
from sibling import ORDER
class Mine:
    def decide(self, situations):
        print("noise")
        pathlib.Path(f"pid-{os.getpid()}").touch()
        return seasonsim.Plan(["m03"], ORDER)
"""


@pytest.fixture
def policy_folder(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "mine.py").write_text(POLICY_FILE)
    (tmp_path / "code" / "sibling.py").write_text("ORDER = 700")
    return tmp_path


@pytest.mark.slow
def test_a_policy_file_works_on_workers(policy_folder):
    def policies(workers):
        line = command("--policy", "code/mine.py:Mine", "--workers", workers, "--json")
        return json.loads(
            subprocess.run(line, cwd=policy_folder, capture_output=True, check=True).stdout
        )["policies"]

    on_two = policies("2")
    assert len(others(policy_folder)) > 1
    assert on_two == policies("1")


@pytest.mark.slow
@ON_POSIX
@pytest.mark.parametrize(
    ("name", "whole_group", "code"),
    [
        ("SIGINT", True, 130),
        ("SIGINT", False, 130),
        ("SIGTERM", False, 143),
        ("SIGKILL", False, -9),
    ],
)
def test_a_signal_leaves_no_process_and_no_damage(policy_folder, name, whole_group, code):
    earlier = seasonsim.plan(scenario())
    seasonsim.save(earlier, policy_folder / "run")
    flags = [
        "--policy",
        "code/mine.py:Mine",
        "--workers",
        "2",
        "--replications",
        "10000000",
        "--out",
        "run",
    ]
    with (policy_folder / "log").open("w") as log:
        process = subprocess.Popen(
            command(*flags),
            cwd=policy_folder,
            stderr=log,
            start_new_session=True,
            # A test run in the background inherits an ignored SIGINT.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        wait_for(lambda: len(others(policy_folder)) >= 3)
        children = psutil.Process(process.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(process.pid, getattr(signal, name))
        assert process.wait(30) == code
    finally:
        process.kill()
    wait_for(lambda: not any(map(is_alive, children)), 20)
    assert "Traceback" not in (policy_folder / "log").read_text()
    assert seasonsim.load_run(policy_folder / "run") == earlier


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def cluster(tmp_path):
    """Start `dask scheduler` and two `dask worker` processes, and yield a client."""
    distributed = pytest.importorskip("distributed")
    described = tmp_path / "scheduler.json"
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        described,
    ]
    lines = [["scheduler", "--port", "0", *shared]] + [
        ["worker", "--nthreads", "1", "--no-nanny", *shared]
    ] * 2
    with (tmp_path / "cluster.log").open("w") as log:
        processes = [
            subprocess.Popen(
                [sys.executable, "-m", "dask", *line], stdout=log, stderr=log, cwd=tmp_path
            )
            for line in lines
        ]
    try:
        with distributed.Client(
            scheduler_file=str(described), timeout=90, set_as_default=False
        ) as client:
            client.wait_for_workers(2, timeout=90)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_even_when_a_worker_is_killed(
    cluster, alone, several_alone, tmp_path
):
    assert of_several(client=cluster) == several_alone
    assert run(tmp_path, client=cluster) == alone
    assert len(others(tmp_path)) == 2

    line = command("--scheduler", cluster.scheduler.address, "--json")
    printed = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    assert (
        printed["policies"]
        == seasonsim.compare(seasonsim.load_scenario(EXAMPLE)).to_dict()["policies"]
    )

    assert run(tmp_path, kills=True, client=cluster.scheduler.address) == alone
    assert len(cluster.nthreads()) == 1


@pytest.mark.slow
def test_an_unreachable_scheduler_fails_clearly():
    pytest.importorskip("distributed")
    # A port that this test holds, and on which nothing listens.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        finished = subprocess.run(
            command("--scheduler", address), capture_output=True, text=True, timeout=90
        )
    assert finished.returncode == 2
    assert f"cannot reach a Dask scheduler at '{address}'" in finished.stderr
    assert "Traceback" not in finished.stderr


@pytest.mark.slow
def test_learning_firms_and_a_tuned_policy_are_the_same_on_workers():
    case = scenario(demand={"drift": 0.3}, seasons=3, replications=9000, terms={"deposit": 0.2})

    def wrapped(situations):
        return seasonsim.RM()(situations)

    policies = {
        "survival": "survival",
        "wrapped": type("Own", (), {"decide": staticmethod(wrapped)})(),
    }
    alone, shared = (seasonsim.compare(case, policies, workers=count) for count in (1, 2))
    assert (alone.policies, alone.warnings) == (shared.policies, shared.warnings)


@pytest.mark.slow
def test_a_worker_that_keeps_many_plans_is_not_taken_for_a_leak():
    def keep():
        sys.kept = b"x" * 350_000_000
        # joblib looks at a worker's memory at most once a second.
        time.sleep(1.1)

    with closing(Pool(1)) as pool:
        executor = pool._started(1)
        first, _, last = (executor.submit(job).result() for job in (os.getpid, keep, os.getpid))
    assert first == last


def test_workers_that_are_stopped_with_work_waiting_print_no_traceback(monkeypatch):
    raised = []
    monkeypatch.setattr(threading, "excepthook", raised.append)
    # The race is lost about one time in eight.
    for _ in range(40):
        with closing(Pool(2)) as pool:
            pool.warm()
    assert raised == []


@pytest.mark.parametrize(("python", "is_refused"), [("3.99.0", True), ("{}.{}.99", False)])
def test_a_worker_refuses_work_from_another_minor_release_of_python(python, is_refused):
    packed = payload.pack([], [])
    sent = replace(
        packed, key=python, versions=packed.versions | {"python": python.format(*sys.version_info)}
    )
    if is_refused:
        with pytest.raises(seasonsim.ClusterError, match=r"python 3\.99 \(here 3\."):
            payload.run_batch(replace(sent, content=b"would crash"), [])
    else:
        assert payload.run_batch(sent, []) == []


@pytest.mark.slow
def test_workers_stop_with_no_system_tool_on_the_path():
    assert any(each.startswith("psutil") and "extra" not in each for each in requires("seasonsim"))
    words = [
        "compare",
        EXAMPLE,
        "--policy",
        "usual",
        "--replications",
        "13000",
        "--workers",
        "2",
        "--seasons",
        "2",
    ]
    environment = os.environ | {"PATH": "/nonexistent"}
    assert not subprocess.run(
        [sys.executable, "-m", "seasonsim", *words], env=environment, timeout=120
    ).returncode
