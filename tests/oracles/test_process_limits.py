"""A container's limits hold, and the limits that a run sets on threads end with it."""

import multiprocessing
import resource
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine.oracles._support import cgroups, memory, parallel, threads
from adaptive_engine.selectors import SubsetSelector

VERSION_2 = {
    "own": "0::/batch/job\n",
    "cpu.max": "max 100000",
    "batch/cpu.max": "100000 100000",
    "batch/job/cpu.max": "400000 100000",
    "memory.max": "max",
    "batch/job/memory.max": "3000000",
    "batch/job/memory.stat": "anon 900000\nfile 1500000\nshmem 100000\n",
}
VERSION_1 = {  # the container's own cgroup is mounted as the root, under the host's name for it
    "own": "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n0::/\n",
    "cpu/cpu.cfs_quota_us": "50000\n",
    "cpu/cpu.cfs_period_us": "100000\n",
    "memory/memory.limit_in_bytes": "3000000\n",
    "memory/memory.stat": "total_rss 1000000\ntotal_cache 1500000\n",
}
HIDDEN_PARENT = VERSION_1 | {
    "memory/memory.limit_in_bytes": "9223372036854771712\n",
    "memory/memory.stat": "total_rss 1000000\nhierarchical_memory_limit 3000000\n",
}


@pytest.mark.parametrize("files", [VERSION_1, VERSION_2, HIDDEN_PARENT])
def test_a_containers_limits_hold(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "_OWN", tmp_path / "own")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    monkeypatch.setattr(threads, "cpu_quota", cgroups.cpu_quota.__wrapped__)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert ae.maximize(ae.oracles.SetFunction(len, 3), 1, backend="threads").profile.workers == 1
    assert memory.available_bytes() == 2_000_000


class Library:
    def __init__(self, filepath, store):
        self.filepath, self._store = filepath, store

    @property
    def num_threads(self):
        return getattr(self._store, "threads", 8)

    def set_num_threads(self, count):
        self._store.threads = count


@pytest.mark.parametrize("backend", ["serial", "threads"])
def test_overlapping_runs_set_and_restore_the_limits_in_each_thread(backend, monkeypatch):
    libraries = [Library("process", lambda: None), Library("thread", threading.local())]
    monkeypatch.setattr(threads, "_libraries", lambda _: libraries)
    during, after, began = set(), {}, [threading.Event(), threading.Event()]
    first_ended = threading.Event()

    def limits():
        return tuple(library.num_threads for library in libraries)

    def run(number, awaited):
        def function(S):
            began[number].set()
            awaited.wait(60)
            during.add(limits())
            return len(S)

        ae.maximize(ae.oracles.SetFunction(function, 20), 2, backend=backend)
        after[number] = limits()
        first_ended.set()

    runs = [threading.Thread(target=run, args=each) for each in [(0, began[1]), (1, first_ended)]]
    for number, thread in enumerate(runs):
        thread.start()
        began[number].wait(60)
    for thread in runs:
        thread.join()
    assert during == {(1, 1)}
    assert after == {0: (1, 8), 1: (8, 8)}


@pytest.mark.parametrize("how", ["n_jobs", "OMP_NUM_THREADS", "no limit"])
def test_one_job_builds_the_objective_on_one_thread(how, monkeypatch):
    pools = []

    def recorded(size, **options):
        pools.append(size)
        return ThreadPoolExecutor(size, **options)

    monkeypatch.setattr(parallel, "ThreadPoolExecutor", recorded)
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)
    monkeypatch.setenv("OMP_NUM_THREADS", "1" if how == "OMP_NUM_THREADS" else "")
    rows = np.random.default_rng(0).random((1500, 3))
    selector = SubsetSelector(2, n_jobs=1 if how == "n_jobs" else -1).fit(rows)
    assert (set(pools), selector.profile_.workers) == (
        ({4}, 4) if how == "no limit" else (set(), 1)
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_an_engine_that_has_run_runs_in_a_forked_child():
    def run():
        objective = ae.oracles.SetFunction(lambda S: time.sleep(0.002) or float(S.sum()), 8)
        assert engine.maximize(objective, 2).value == 13

    with ae.Engine("threads", workers=2) as engine:
        run()
        (child := multiprocessing.get_context("fork").Process(target=run)).start()
        child.join(30)
        child.kill()
        assert child.exitcode == 0
        run()


@pytest.mark.parametrize("name", ["run.journal", "run.json"])
def test_a_full_disk_names_the_file(name, tmp_path):
    objective, path = ae.oracles.Modular(np.arange(5000.0)), tmp_path / name
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, before[1]))
    try:
        with pytest.raises(OSError, match=f"{name}.*File too large"):
            ae.maximize(objective, 99, checkpoint=path if "journal" in name else None).save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
