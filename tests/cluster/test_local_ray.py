"""Starting and stopping Ray, each time in a process of its own."""

import os
import signal
import subprocess
import sys
import textwrap
import types
from pathlib import Path

import psutil
import pytest

import adaptive_engine as ae
from adaptive_engine.cluster import _runtime


def script(folder, text):
    (folder / "job.py").write_text(textwrap.dedent(text))
    return [sys.executable, str(folder / "job.py")]


def test_the_head_is_given_a_scratch_home_and_loopback(monkeypatch, tmp_path):
    """Ray is not started here: this is about what it would be given, from a bare environment."""
    given = {}

    def init(**arguments):
        given.update(os.environ, clusters=_runtime.ray_constants.ENABLE_RAY_CLUSTER, **arguments)
        given["uv"] = _runtime.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV
        given["config"] = Path("~/ray_bootstrap_config.yaml").expanduser().read_text()
        raise InterruptedError

    for name in [name for name in os.environ if name.startswith("RAY_")]:
        monkeypatch.delenv(name)
    (tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr(_runtime.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(_runtime.ray_constants, "ENABLE_RAY_CLUSTER", True)
    monkeypatch.setattr(_runtime.ray, "init", init)
    monkeypatch.setattr(_runtime, "_running_address", lambda: None)
    before = dict(os.environ)
    with pytest.raises(InterruptedError):
        ae.maximize(ae.oracles.Modular([1]), 1, backend="ray")
    assert (given["config"].strip(), given["clusters"], given["address"]) == ("{}", False, "local")
    assert given["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == given["RAY_USAGE_STATS_ENABLED"] == "0"
    assert (given["RAY_AUTH_MODE"], given["uv"]) == ("token", False)
    assert dict(os.environ) == before
    assert not list((tmp_path / "home").iterdir())


def test_dockers_small_shared_memory_does_not_size_the_store(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(free=64 << 20))
    assert _runtime._store_size(4 << 30) > 1 << 30
    assert _runtime._store_size(1 << 40) <= _runtime.ray_constants.REQUIRE_SHM_SIZE_THRESHOLD


@pytest.mark.slow
def test_a_private_ray_wants_its_token_keeps_the_gpu_and_is_safe_from_a_fork(tmp_path):
    text = """
        import os, subprocess, sys
        import ray
        import adaptive_engine as ae

        os.environ.update(CUDA_VISIBLE_DEVICES="3", RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO="1")
        gpu = ae.oracles.SetFunction(lambda S: len(S) * int(os.environ["CUDA_VISIBLE_DEVICES"]), 1)
        with ae.Engine("ray", workers=1) as engine:
            print(engine.maximize(gpu, 1).value, flush=True)
            if not (child := os.fork()):
                try:
                    engine.maximize(gpu, 1)
                except RuntimeError as error:
                    print("spawn" in str(error), flush=True)
                engine.close()
                os._exit(0)
            os.waitpid(child, 0)
            print(engine.maximize(gpu, 1).value)
            ask = "import ray, sys; ray._raylet.GcsClient(sys.argv[1]).internal_kv_keys(b'')"
            stranger = [sys.executable, "-c", ask, ray.get_runtime_context().gcs_address]
            open_mode = os.environ | {"RAY_AUTH_MODE": "disabled"}
            told = subprocess.run(stranger, env=open_mode, capture_output=True, text=True).stderr
            print("token" in told.lower() or not hasattr(ray.exceptions, "AuthenticationError"))
        """
    printed = subprocess.check_output(script(tmp_path, text), text=True, timeout=200)
    assert printed.split()[-4:] == ["3.0", "True", "3.0", "True"]


def test_a_private_ray_stays_on_loopback_and_ctrl_c_leaves_nothing(tmp_path):
    command = script(
        tmp_path,
        """
        import os, time
        import adaptive_engine as ae

        home = os.environ["HOME"]
        with ae.Engine("ray", workers=2) as engine:
            same_home = ae.oracles.SetFunction(lambda S: os.environ["HOME"] == home, 1)
            print(engine.maximize(same_home, 1).value, flush=True)
            engine.maximize(ae.oracles.SetFunction(lambda S: time.sleep(60), 9), 2)
        """,
    )
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            assert job.stdout.readline() == "1.0\n"
            started = psutil.Process(job.pid).children(recursive=True)
            (head,) = (each for each in started if "dashboard.py" in " ".join(each.cmdline()))
            home = Path(head.environ()["HOME"])
            assert home != Path.home() and (home / "ray_bootstrap_config.yaml").exists()
            sockets = [socket for each in started for socket in each.net_connections()]
            hosts = {end.ip for each in sockets for end in (each.laddr, each.raddr) if end}
            assert hosts and hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
        finally:
            job.send_signal(signal.SIGINT)
            errors = job.communicate(timeout=40)[1]
    assert "KeyboardInterrupt" in errors
    left = psutil.wait_procs(started, timeout=5)[1]
    assert [each for each in left if each.status() != psutil.STATUS_ZOMBIE] == []
    assert not home.exists()


def test_the_process_is_left_as_it_was_found(tmp_path):
    """With a script's own cached model, and a temporary folder too long for Ray's sockets."""
    command = script(
        tmp_path,
        """
        import faulthandler, functools, os, signal, psutil, threadpoolctl
        import adaptive_engine as ae

        @functools.cache
        def model(size):
            return model(size - 1) + 1 if size else 0

        def found():
            threads = [each["num_threads"] for each in threadpoolctl.threadpool_info()]
            return dict(os.environ), threads, faulthandler.is_enabled()

        caught = []
        signal.signal(signal.SIGTERM, lambda *_: caught.append(True))
        before = found()
        objective = ae.oracles.SetFunction(lambda S: model(len(S)), 9)
        assert ae.maximize(objective, 2, backend="ray", workers=1).value == 2
        assert found() == before, set(os.environ.items()) ^ set(before[0].items())
        assert not psutil.Process().children(recursive=True)
        signal.raise_signal(signal.SIGTERM)
        assert caught
        """,
    )
    (long := tmp_path / ("t" * 50)).mkdir()
    environment = os.environ | {"TMPDIR": str(long)}
    environment.pop("RAY_CLIENT_MODE", None)  # or this process's import of Ray would hide a trace
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stderr
    assert list(long.glob("ray/session_*/logs"))
