"""Real Rays on loopback: one that scales from nothing, and one that others use too."""

import json
import subprocess
import sys
import tempfile
import time

import pytest
import ray
from ray.autoscaler._private.fake_multi_node.node_provider import FAKE_HEAD_NODE_ID
from ray_nodes import free_port, nodes

import adaptive_engine as ae
from adaptive_engine import oracles

WAITING = "ae.oracles.SetFunction(lambda S: time.sleep(0.05) or float(S.sum()) ** 0.5, 60)"


def head(start, *options):
    port, dashboard = free_port(), free_port()
    start(
        *f"--head --port {port} --dashboard-port {dashboard} --node-ip-address 127.0.0.1".split(),
        f"--dashboard-agent-listen-port={free_port()}",
        *options,
    )
    return f"127.0.0.1:{port}", f"http://127.0.0.1:{dashboard}"


@pytest.fixture
def start(monkeypatch):
    with tempfile.TemporaryDirectory(dir="/tmp") as temp, nodes(monkeypatch, RAY_TMPDIR=temp) as it:
        yield it


def test_rays_autoscaler_scales_up_from_zero(start, tmp_path, monkeypatch, caplog):
    port, kind = free_port(), {"node_config": {}, "max_workers": 0, "resources": {"CPU": 0}}
    config = {
        "cluster_name": "test",
        "max_workers": 2,
        "provider": {
            "type": "external",  # by its own name, it wants a file that Ray's wheels lack
            "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
            "gcs_address": f"127.0.0.1:{port}",
            "head_node_id": FAKE_HEAD_NODE_ID,
            "launch_multiple": True,
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "available_node_types": {
            "ray.head.default": kind,
            "worker": kind | {"max_workers": 2, "min_workers": 0, "resources": {"CPU": 1}},
        },
        "head_node_type": "ray.head.default",
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        "initialization_commands": [],
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 5,
        **{f"{role}setup_commands": [] for role in ("", "head_", "worker_")},
        **{f"{role}_start_ray_commands": [] for role in ("head", "worker")},
    }
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    with monkeypatch.context() as patch:
        for name in (
            "RAY_FAKE_CLUSTER",
            "RAY_enable_autoscaler_v2",
            "AUTOSCALER_UPDATE_INTERVAL_S",
        ):
            patch.setenv(name, "1")
        for name in ("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"):
            patch.setenv(name, FAKE_HEAD_NODE_ID)
        start(
            *f"--head --port {port} --num-cpus 0 --node-ip-address 127.0.0.1".split(),
            f"--autoscaling-config={tmp_path / 'config.yaml'}",
            "--include-dashboard=false",
        )
    result = ae.maximize(
        eval(WAITING),
        50,
        algorithm="greedy",
        address=f"127.0.0.1:{port}",
        start_timeout=120,
        callback=lambda record: record.busy.keys() >= {0, 1},
    )
    print(result.profile.startup, result.profile.seconds)
    assert "waiting for workers" in caplog.text
    assert (result.stop_reason, result.profile.workers) == ("callback", 2)
    assert result.selected.tolist() == list(range(59, 59 - len(result.selected), -1))


def test_two_drivers_a_client_and_a_long_job_share_one_ray(start, tmp_path):
    client = free_port()
    address, dashboard = head(start, "--num-cpus=2")

    def driver(first_line, settings):
        code = f"import time, ray, adaptive_engine as ae; {first_line}\n"
        code += f"print(ae.maximize({WAITING}, 3, algorithm='greedy', {settings}).selected)"
        return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True)

    def finishes(process):
        return "[59 58 57]" in process.communicate(timeout=150)[0]

    assert all(map(finishes, [driver("", f"address={address!r}") for _ in range(2)]))
    # The head's own server forks for each client, which fails now and then on a busy machine.
    options = f"--mode legacy --host 127.0.0.1 --port {client} --address {address}".split()
    with subprocess.Popen([sys.executable, "-m", "ray.util.client.server", *options]) as server:
        try:
            connect = f"ray.init('ray://127.0.0.1:{client}')"
            assert finishes(driver(connect, "resources={'CPU': 1}"))
        finally:
            server.kill()

    (tmp_path / "job.py").write_text(
        "import time, adaptive_engine as ae\n"
        "def endless(problem, rng):\n"
        "    yield ae.algorithms.Progress((2,))\n"
        "    for _ in range(300_000):\n"
        "        yield ae.algorithms.Values([(1,)])\n"
        "    print('far enough')\n"
        "    time.sleep(600)\n"
        "ae.maximize(ae.oracles.Modular([1, 2, 3]), 1, algorithm=endless, backend='serial')\n"
    )
    for patience, rounds in [({"RAY_JOB_STOP_WAIT_TIME_S": "3"}, 0), ({}, 300_000)]:
        job = ae.submit("python job.py", dashboard, working_dir=tmp_path, env=patience)
        while "far enough" not in job.log():
            assert job.status() in ("pending", "running"), job.log()
            time.sleep(0.5)
        job.stop()
        (result,) = job.results()
        assert result.selected.tolist() == [2] and result.profile.rounds >= rounds


def test_a_comparison_gives_way_to_a_driver_that_holds_one_cpu_and_needs_two(start):
    address, _ = head(start, "--num-cpus=2", "--include-dashboard=false")

    @ray.remote(num_cpus=1)
    class Rival:
        def is_up(self):
            return True

        def take_the_other_cpu_too(self):
            while ray.available_resources().get("CPU"):
                time.sleep(0.2)
            ray.get(Rival.remote().is_up.remote())
            ray.actor.exit_actor()

    with ray.init(address):
        rival = Rival.remote()
        ray.get(rival.is_up.remote())
        rival.take_the_other_cpu_too.remote()
        settings = {"backend": "ray", "address": address, "workers": [2], "start_timeout": 60}
        comparison = ae.compare(eval(WAITING), 1, algorithms=["greedy"], repeats=1, **settings)
    assert comparison.profiles["greedy", 2].workers == 2


def test_the_users_own_local_ray_is_reused_and_left_running(start):
    with ray.init(address="local", num_cpus=1, include_dashboard=False):
        assert ae.maximize(oracles.SetFunction(len, 9), 3, backend="ray", workers=3).value == 3
        assert ray.get(ray.remote(lambda: 7).remote()) == 7


def test_a_fixed_cluster_with_kuberays_names_refuses_at_once_what_no_node_has(start, monkeypatch):
    monkeypatch.setenv("RAY_CLOUD_INSTANCE_ID", "picks-head-x7k2p")
    monkeypatch.setenv("RAY_NODE_TYPE_NAME", "headgroup")
    start("--head", f"--port={(port := free_port())}", "--num-cpus=1", "--include-dashboard=false")
    with pytest.raises(ValueError, match="nothing can add nodes"):
        ae.maximize(oracles.Modular([1]), 1, address=f"127.0.0.1:{port}", resources={"GPU": 1})
