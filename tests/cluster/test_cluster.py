"""One real two-node cluster on loopback: jobs, attaching, and faults.

The order matters: `engine` takes every CPU from its first use on, and the last test ends a node.
"""

import contextlib
import gc
import json
import os
import subprocess
import sys
import tempfile
import textwrap
import time
import types
from pathlib import Path

import instances
import numpy as np
import psutil
import pytest
import ray
from click.testing import CliRunner
from packaging.version import Version
from places import TESTS
from ray._private import internal_api
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine._cli import main
from adaptive_engine.cluster import _actor_pool, _runtime, _versions

SIMILAR = np.random.default_rng(0).random((24, 30))


def actors_of(holder):
    found = psutil.Process(holder.pid).children(recursive=True)
    named = (each for each in psutil.process_iter(["name"]) if each in found)
    return [each for each in named if each.info["name"].startswith("ray::Actor")]


@pytest.fixture(scope="module")
def cluster():
    # Sockets' paths must be short, and no other test may find this Ray.
    with tempfile.TemporaryDirectory(dir="/tmp") as home, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("RAY_")]:
            patch.delenv(name)
        guard = _runtime._private_environment(Path(home)) | {"RAY_TMPDIR": home}
        for name, value in guard.items():
            patch.setenv(name, value)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setattr(_runtime.ray_constants, "ENABLE_RAY_CLUSTER", False)
        _versions.forget_token()
        command = [sys.executable, TESTS / "two_nodes.py"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=home, **pipes) as holder:
            try:
                ready = next(line for line in holder.stdout if line.startswith("ready "))
                _, address, dashboard, second = ready.split()
                yield types.SimpleNamespace(
                    address=address,
                    dashboard=dashboard,
                    second=second,
                    token=Path(guard["RAY_AUTH_TOKEN_PATH"]).read_text(),
                    processes=lambda: len(psutil.Process(holder.pid).children(recursive=True)),
                    actors=lambda: actors_of(holder),
                    remove_node=lambda: print(file=holder.stdin, flush=True),
                )
            finally:
                holder.communicate(timeout=60)
                _versions.forget_token()


def command(cluster, *words):
    """`adaptive-engine WORDS`, with the address after the command's name."""
    at = 1 + (words[0] == "job")
    place = ["--address", cluster.dashboard, "--token", cluster.token]  # a later one overrules it
    return CliRunner().invoke(main, [*words[:at], *place, *words[at:]])


def test_a_job_is_answered_on_both_nodes_and_ends_with_its_status(cluster, tmp_path, monkeypatch):
    (tmp_path / "worth.py").write_text("def of(S):\n    return float(S.sum()) ** 0.5\n")
    script = f"""
        import os, sys, time, ray, worth
        import adaptive_engine as ae

        def f(S):
            with open(os.environ["NODES"], "a") as file:
                print(ray.get_runtime_context().get_node_id(), file=file)
            time.sleep(0.005)
            return worth.of(S)

        @ray.remote(num_cpus=0)
        def eight_runs():
            for n in range(1, 9):
                ae.maximize(ae.oracles.SetFunction(len, n), n, backend="serial")

        os.write(1, b"caf\\xe9\\n")
        with ae.Engine() as engine:
            engine._pools.everyone = True
            selected = engine.maximize(ae.oracles.SetFunction(f, 20), 3).selected
            ray.get(eight_runs.remote())
        print(selected)
        print("uploaded:", "py_modules_files" in ae.oracles.__file__, "{cluster.token}")
        sys.exit(7)
    """
    (tmp_path / "job.py").write_text(textwrap.dedent(script))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:9")  # --address comes first
    done = command(cluster, "submit", "--env", f"NODES={tmp_path}/nodes", "--", "python", "job.py")
    assert done.exit_code == 7, done.output
    assert done.stdout.endswith("[19 18 17]\nuploaded: True <token>\n")
    assert cluster.token not in done.output and "adaptive-engine profile" not in done.output
    assert "caf\ufffd\n" in done.stdout
    nodes = (tmp_path / "nodes").read_text().split()
    assert len(set(nodes)) == 2

    job = done.stderr.split()[3].rstrip(".")
    assert command(cluster, "job", "status", job).stdout == "failed\n"
    assert command(cluster, "job", "log", job).stdout == done.stdout
    shown = command(cluster, "job", "result", job, "--json", "--profile", "profile.json")
    assert json.loads(shown.stdout)["selected"] == list(range(8))
    assert ae.Profile.load("profile.json").backend == "serial"
    first, *in_tasks = ae.SubmittedJob(job, cluster.dashboard).results()
    assert [result.value for result in in_tasks] == list(range(1, 9))
    profile = first.profile
    assert (profile.backend, profile.workers, profile.objective_queries) == ("ray", 2, len(nodes))


def test_a_job_that_is_stopped_leaves_its_best_set(cluster, tmp_path):
    script = """
        import time
        import adaptive_engine as ae

        def pause(record):
            if record.size == 2:
                print("two picks")
                time.sleep(60)

        objective = ae.oracles.SetFunction(lambda S: S.sum(), 9)
        ae.maximize(objective, 5, algorithm="greedy", backend="serial", callback=pause)
    """
    (tmp_path / "job.py").write_text(textwrap.dedent(script))
    started = command(cluster, "submit", "--no-wait", "--working-dir", tmp_path, "python", "job.py")
    job = ae.SubmittedJob(started.stdout.strip(), cluster.dashboard, token=cluster.token)
    assert any("two picks" in chunk for chunk in job._client.follow(job.id))
    with pytest.raises(RuntimeError, match=r"no run has ended.*'running'"):
        job.result()
    assert command(cluster, "job", "stop", job.id).stdout == "stopped\n"
    assert job.wait(quiet=True) == 1
    assert (job.result().selected.tolist(), job.result().value) == ([8, 7], 15)


def test_a_wrong_address_version_or_job_is_a_clear_error(cluster, monkeypatch):
    assert "has no job 'any'" in command(cluster, "job", "status", "any").stderr
    with pytest.raises(ConnectionError, match="not a Ray head"):
        ae.maximize(oracles.SetFunction(len, 3), 1, address=cluster.dashboard[len("http://") :])
    with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="Version mismatch"):
        patch.setattr(ray, "__version__", "2.99.0")
        ae.maximize(oracles.SetFunction(len, 3), 1, address=cluster.address)


@pytest.mark.skipif(Version(ray.__version__) < Version("2.61"), reason="tokens are not its default")
def test_a_wrong_token_is_a_clear_error(cluster, monkeypatch):
    done = command(cluster, "job", "status", "--token", "not-the-token", "any")
    assert "ray get-auth-token" in done.stderr and "not-the-token" not in done.output
    monkeypatch.setenv("RAY_AUTH_TOKEN", "not-the-token")
    with pytest.raises(PermissionError, match="RAY_AUTH_TOKEN"):
        ae.maximize(oracles.SetFunction(len, 3), 1, address=cluster.address)


def test_the_users_connection_and_placement_group_are_used_and_left(cluster):
    @ray.remote(num_cpus=0)
    def trial():
        group = ray.util.get_current_placement_group().id.hex()
        inside = oracles.SetFunction(
            lambda S: ray.get_runtime_context().get_placement_group_id() == group, 1
        )
        result = ae.maximize(inside, 1, address="auto")
        return result.value, result.profile.workers, ray.is_initialized()

    with ray.init(cluster.address):
        strategy = PlacementGroupSchedulingStrategy(ray.util.placement_group([{"CPU": 1}]))
        assert ray.get(trial.options(scheduling_strategy=strategy).remote()) == (1, 1, True)


def facility(then=lambda S: None):
    """Built of local names alone, since the workers cannot import this module."""
    similar = SIMILAR
    return oracles.SetFunction(lambda S: then(S) or similar[S].max(axis=0, initial=0).sum(), 24)


def greedy(engine, objective, **arguments):
    return engine.maximize(objective, 4, algorithm="greedy", **arguments)


CLEAN = greedy(ae.Engine("serial"), facility()).selected.tolist()


def retries(result):
    return sum(record.retries for record in result.profile.records)


@pytest.fixture(scope="module")
def engine(cluster):
    with ae.Engine("ray", address=cluster.address) as engine:
        engine._pools.everyone = True
        while greedy(engine, facility()).profile.workers < 2:  # a CPU may be free only now
            time.sleep(0.2)
        yield engine


def test_what_no_node_has_is_refused(cluster, engine):
    with pytest.raises(ValueError, match=r"nothing can add nodes.*GPU=0 free") as raised:
        ae.maximize(facility(), 2, initial=[5], address=cluster.address, resources={"GPU": 1})
    assert raised.value.partial_result.selected.tolist() == [5]
    with pytest.raises(ValueError, match=r"20 workers were requested.*room for \d"):
        ae.maximize(facility(), 2, address=cluster.address, workers=20)


def test_workers_go_where_their_resources_are(cluster, engine):
    second, needs = cluster.second, {"CPU": 0, "second": 1, "memory": 1e6}
    there = oracles.SetFunction(lambda S: ray.get_runtime_context().get_node_id() == second, 1)
    result = ae.maximize(there, 1, address=cluster.address, resources=needs)
    assert (result.value, result.profile.workers) == (1, 1)


@pytest.mark.slow
def test_workers_spread_though_one_node_could_hold_them(cluster, engine):
    second, needs = cluster.second, {"CPU": 0, "memory": 1e6}

    def where(S):
        time.sleep(0.02)
        return ray.get_runtime_context().get_node_id() == second

    def ask(problem, rng):
        assert set((yield ae.algorithms.Values([(e,) for e in range(8)]))) == {0, 1}
        return ()

    with ae.Engine(address=cluster.address, workers=2, resources=needs) as spread:
        spread._pools.everyone = True
        spread.maximize(oracles.SetFunction(where, 8), 1, algorithm=ask)


def test_the_users_modules_travel_and_installed_ones_do_not(engine, tmp_path, monkeypatch):
    for place, text in {
        "only_here.py": "def worth(S):\n    from kit import scale\n    return scale.of(S)\n",
        "kit/__init__.py": "",
        "kit/scale.py": "def of(S):\n    return len(S) * int(open(__file__ + '.txt').read())\n",
        "kit/scale.py.txt": "7",
        "site-packages/installed.py": "def worth(S):\n    return len(S)\n",
    }.items():
        (tmp_path / place).parent.mkdir(exist_ok=True)
        (tmp_path / place).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert engine.maximize(oracles.SetFunction(__import__("only_here").worth, 5), 2).value == 14
    with pytest.raises(ModuleNotFoundError, match=r"module 'installed'.*submit the script"):
        engine.maximize(oracles.SetFunction(__import__("installed").worth, 5), 2)


def test_a_failed_setup_arrives_as_itself(engine):
    class Fragile(oracles.SetFunction):
        def __setstate__(self, state):
            raise KeyError("no licence")

    with pytest.raises(KeyError, match=r"(?s)no licence.*in __setstate__"):
        engine.maximize(Fragile(len, 5), 2)
    assert greedy(engine, facility()).selected.tolist() == CLEAN


def test_large_arrays_are_read_only_and_the_error_says_so(engine):
    scratch, shared = np.zeros(100_000), np.zeros(3_000_000)
    assert engine.maximize(oracles.SetFunction(lambda S: scratch.fill(1) or 3, 5), 2).value == 3
    with pytest.raises(ae.OracleError, match="read-only") as raised:
        engine.maximize(oracles.SetFunction(lambda S: shared.fill(1), 5), 2)
    assert "copy one to write to it" in raised.value.__cause__.__notes__[-1]


def test_an_actor_that_dies_is_replaced(engine, tmp_path):
    def die_once(S):
        if len(S) == 2:
            with contextlib.suppress(FileExistsError):
                (tmp_path / "died").mkdir()
                os._exit(1)

    result = greedy(engine, facility(die_once))
    assert (result.selected.tolist(), retries(result)) == (CLEAN, 1)
    assert "a worker was lost" in result.profile.notes[0]
    assert set(greedy(engine, facility()).profile.records[1].busy) >= {0, 1}


@pytest.mark.slow
def test_a_query_that_hangs_is_named(cluster, engine):
    stuck = sorted([CLEAN[0], (CLEAN[0] + 1) % 24])
    objective = facility(lambda S: time.sleep(60) if S.tolist() == stuck else None)
    with pytest.raises(ae.OracleError, match=r"3 workers.*query_timeout=0.1 s") as raised:
        limited = {"workers": 2, "resources": {"CPU": 0}, "query_timeout": 0.1}
        ae.maximize(objective, 3, algorithm="greedy", address=cluster.address, **limited)
    assert list(raised.value.indices) == stuck
    assert raised.value.partial_result.selected.tolist() == CLEAN[:1]


@pytest.mark.slow
def test_fifty_runs_leave_memory_the_store_and_the_processes_flat(cluster, engine):
    def after(runs):
        for _ in range(runs):
            data = np.ones(500_000)  # 4 MB, new to the store each time
            engine.maximize(oracles.SetFunction(lambda S, data=data: data[S].sum(), 6), 2)
        gc.collect()
        actors = cluster.actors()
        own = [each.memory_info() for each in (psutil.Process(), *actors)]
        private = sum(memory.rss - getattr(memory, "shared", 0) for memory in own)
        references = ray._private.worker.global_worker.core_worker.get_all_reference_counts()
        return {each.pid for each in actors}, len(references), private, stored_bytes()

    def stored_bytes():
        state = internal_api.get_state_from_address(cluster.address)
        stats = internal_api.get_memory_info_reply(state).store_stats
        return stats.object_store_bytes_primary_copy + stats.spilled_bytes_total

    (actors, references, private, stored), processes = after(5), cluster.processes()
    later = after(50)
    assert cluster.processes() <= processes + 2  # each node may start an idle worker of Ray's own
    assert actors and later[0] <= actors and later[1] <= references
    assert later[2] < private + 30e6 and later[3] < stored + 10e6


def regression(folder):
    X, y = instances.regression(np.random.default_rng(0), 200)
    np.save(folder / "X.npy", X)
    sharded = oracles.Sharded(oracles.LeastSquares, folder / "X.npy", y)
    return sharded, ae.maximize(sharded, 12, algorithm="omp", backend="serial")


def test_a_lost_shard_is_loaded_again(engine, tmp_path):
    sharded, clean = regression(tmp_path)

    def kill(record):
        if record.round == 8:
            ray.kill(engine._pools.actors._seats[1].actor)
            time.sleep(0.2)

    result = engine.maximize(sharded, 12, algorithm="omp", callback=kill)
    assert result.gains.tolist() == clean.gains.tolist() and retries(result) >= 1
    assert set(result.profile.records[-2].busy) >= {0, 1}


def test_a_node_is_removed_mid_run(cluster, engine, tmp_path, monkeypatch):
    """Its worker holds half the columns, and there is no room for another."""
    if ray.get_runtime_context().get_node_id() == cluster.second:
        pytest.skip("an older Ray may attach the driver to either node of one machine")
    monkeypatch.setattr(_actor_pool, "_WORTH_WAITING", 0.5)
    engine._pools.everyone = False
    sharded, clean = regression(tmp_path)

    def remove(record):
        if record.round == 8:
            assert set(record.busy) == {0, 1}
            actors = cluster.actors()
            cluster.remove_node()
            while all(each.is_running() and each.status() != "zombie" for each in actors):
                time.sleep(0.05)

    result = engine.maximize(sharded, 12, algorithm="omp", callback=remove)
    assert result.selected.tolist() == clean.selected.tolist()
    assert result.gains.tolist() == clean.gains.tolist()
    assert retries(result) >= 1
    assert greedy(engine, facility()).selected.tolist() == CLEAN
