"""Nodes of `ray start` for the slow tests, each ended by its own process id."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from adaptive_engine.cluster import _runtime, _versions


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextlib.contextmanager
def nodes(patch, **variables):
    """Gives `start(*options, before=[...])`. Its heads have the home that keeps them quiet."""
    with tempfile.TemporaryDirectory(dir="/tmp") as home, contextlib.ExitStack() as stack:
        for name, value in (_runtime._private_environment(Path(home)) | variables).items():
            patch.setenv(name, value)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        clusters = os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "1"
        patch.setattr(_versions.ray_constants, "ENABLE_RAY_CLUSTER", clusters)
        _versions.forget_token()
        stack.callback(_versions.forget_token)

        def start(*options, before=()):
            assert (Path.home() / "ray_bootstrap_config.yaml").exists()
            log = Path(tempfile.mkdtemp(dir=home), "log")
            command = [*before, sys.executable, "-um", "ray.scripts.scripts", "start", "--block"]
            with log.open("w") as file:
                node = psutil.Popen([*command, *options], stdout=file, stderr=subprocess.STDOUT)
            stack.callback(_end, node)
            deadline = time.monotonic() + 120  # a node without a route to its head tries for long
            while "Ray runtime started" not in log.read_text():
                assert node.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)

        yield start


def _end(node):
    if node.poll() is not None:
        return
    for process in [*node.children(recursive=True), node]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    node.wait()
