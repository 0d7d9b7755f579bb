"""Three hosts with their own disks, and links that can be cut: `make test-hosts`.

This runs on the first. Host I is 10.200.0.I, and has its own /tmp/ray and $HOST_DISK.
`on-host I COMMAND` runs a command there, and `host-link I down` cuts it off.
"""

import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from ray_nodes import nodes

import adaptive_engine as ae

pytestmark = pytest.mark.skipif(not shutil.which("on-host"), reason="needs `make test-hosts`")
HEAD, DASHBOARD = "10.200.0.1:6379", "http://127.0.0.1:8265"
SCORING = """
import time
import numpy as np

SIMILAR = np.random.default_rng(0).random((80, 200))

def score(S, wait=0.03):
    time.sleep(wait)
    return SIMILAR[S].max(axis=0, initial=0).sum()
"""
JOB = """
import os, subprocess, ray, scoring
import adaptive_engine as ae

cut = []

def cut_once_both_work(record):
    if not cut and record.busy.keys() >= {0, 1}:
        cut.append(subprocess.Popen("sleep 0.5; host-link 3 down", shell=True))

@ray.remote(resources={"host2": 1}, num_cpus=0)
def far_from_the_log():
    ae.maximize(ae.oracles.SetFunction(len, 5), 5, backend="serial")

objective = ae.oracles.SetFunction(scoring.score, 80)
with ae.Engine() as engine:
    engine.maximize(objective, 16, algorithm="greedy", callback=cut_once_both_work)
    ray.get(far_from_the_log.remote())
os._exit(0 if cut else 1)
"""


@pytest.fixture
def link_restored():
    yield
    subprocess.run(["host-link", "3", "up"], check=True)


@pytest.mark.usefixtures("link_restored")
def test_a_job_waits_for_late_hosts_and_outlives_a_cut_link(monkeypatch):
    folder = Path(os.environ["HOST_DISK"])
    (folder / "scoring.py").write_text(SCORING)
    (folder / "job.py").write_text(JOB)
    exec(SCORING, scoring := {})
    quick = ae.oracles.SetFunction(lambda S: scoring["score"](S, 0), 80)
    serial = ae.maximize(quick, 16, algorithm="greedy", backend="serial")

    with nodes(monkeypatch, RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1") as start:
        start("--head", "--num-cpus=0", "--node-ip-address=10.200.0.1")
        job = ae.submit("python job.py", DASHBOARD, working_dir=folder)
        while "waiting for workers" not in job.log():
            assert job.status() in ("pending", "running"), job.log()
            time.sleep(0.5)
        for host in "23":
            options = f"--address={HEAD} --num-cpus=1 --node-ip-address=10.200.0.{host}".split()
            start(*options, f'--resources={{"host{host}": 1}}', before=["on-host", host])
        assert job.wait() == 0
        result, in_task = job.results()
        records = result.profile.records
        print("longest round:", max(record.seconds for record in records), result.profile.notes)
        assert result.gains.tolist() == serial.gains.tolist() and in_task.value == 5
        assert result.selected.tolist() == serial.selected.tolist()
        assert result.profile.objective_queries == serial.profile.objective_queries
        assert any(record.retries for record in records)
        assert max(record.seconds for record in records) < 10

        attached = f"""
            import scoring, adaptive_engine as ae
            objective = ae.oracles.SetFunction(scoring.score, 80)
            needs = {{"CPU": 0, "host2": 1}}
            print(ae.maximize(objective, 1, address={HEAD!r}, resources=needs).selected)
        """
        (folder / "attached.py").write_text(textwrap.dedent(attached))
        printed = subprocess.check_output([sys.executable, folder / "attached.py"], text=True)
        assert f"[{serial.selected[0]}]" in printed
