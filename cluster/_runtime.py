"""Reach a Ray: one that is running, or a private one on loopback. Stop only what we started."""

import atexit
import contextlib
import faulthandler
import logging
import os
import secrets
import shutil
import signal
import site
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants

from adaptive_engine.cluster._actor import set_environment
from adaptive_engine.cluster._attach import attach
from adaptive_engine.cluster._versions import (
    constants_set,
    forget_token,
    shut_down,
    started_address,
)
from adaptive_engine.oracles._support.cgroups import memory_left
from adaptive_engine.oracles._support.threads import usable_cores

_LONGEST_TEMP = 25  # bytes; Ray adds 75 or so, and a socket's path may have about 104
_STORE_SHARE, _SMALLEST_STORE = 0.3, 80 << 20  # as Ray sizes its object store
_LARGEST_ON_DISK = ray_constants.REQUIRE_SHM_SIZE_THRESHOLD


class _Runtime:
    """A process has one connection to Ray, which its engines share."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users = 0
        self._process = os.getpid()  # that last used Ray
        self._connected = False  # by us
        self._address: str | None = None  # as it was given
        self.private = False
        self._undo = contextlib.ExitStack()
        self.actor_environment: dict[str, str | None] = {}
        """What gives actors back the settings that the head was started without."""

    def acquire(self, address: str | None, cpus: int) -> None:
        with self._lock:
            if ray.is_initialized() and self._process != os.getpid():
                raise RuntimeError(
                    "a forked process cannot use its parent's Ray; start it with "
                    "multiprocessing's 'spawn', or use backend='threads'"
                )
            self._process = os.getpid()
            if not ray.is_initialized():
                # Under `uv run` Ray builds a second environment, which only another host needs.
                is_local = address is None and "RAY_ADDRESS" not in os.environ
                uv = {"RAY_ENABLE_UV_RUN_RUNTIME_ENV": False} if is_local else {}
                with constants_set(**uv):
                    self._connect(address or _running_address(), cpus)
            elif address not in (None, "auto", self._address) and (
                address != ray.get_runtime_context().gcs_address
            ):
                raise ValueError(
                    f"this process is connected to the Ray at "
                    f"{ray.get_runtime_context().gcs_address}, not {address}; "
                    "leave address out, or disconnect from that one first"
                )
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self.disconnect()

    def disconnect(self) -> None:
        """Ends a Ray that we started; one that we only connected to goes on."""
        if not self._connected or self._process != os.getpid():
            return
        with _uninterrupted(), self._undo, _sigterm_kept():
            shut_down(self.private)
            self._connected, self._address, self.private = False, None, False
            self.actor_environment = {}

    def _connect(self, address: str | None, cpus: int) -> None:
        try:
            with self._traces_noted():
                if address is not None:
                    attach(address)
                    self._connected, self._address = True, address
                else:
                    with _uninterrupted():
                        self._start_local(max(cpus, usable_cores()))
                        self._connected = self.private = True
        except BaseException:
            with self._undo:
                self.disconnect()
            raise

    @contextlib.contextmanager
    def _traces_noted(self) -> Iterator[None]:
        """What connecting changes in this process is changed back when the connection ends."""
        before, sigterm = dict(os.environ), signal.getsignal(signal.SIGTERM)
        self._undo.callback(forget_token)
        if not faulthandler.is_enabled():
            self._undo.callback(faulthandler.disable)
        try:
            yield
        finally:
            changed = {name for name, _ in before.items() ^ os.environ.items()}
            self._undo.callback(set_environment, {name: before.get(name) for name in changed})
            if sigterm != signal.SIG_DFL:  # the user's, which is for the run too
                _set_sigterm(sigterm)
            else:  # Ray's ends its processes
                rays = signal.getsignal(signal.SIGTERM)
                self._undo.callback(_set_sigterm, sigterm, instead_of=rays)

    def _start_local(self, cpus: int) -> None:
        # If the start fails, the folder stays: a head that is left over must still find it.
        home = tempfile.mkdtemp(prefix="adaptive-engine-")
        private = _private_environment(Path(home))
        users = {name: os.environ.get(name) for name in private}
        # Ray sees a container's memory limit, but not that of a cgroup within it.
        left, temp = memory_left(), self._short_temp()
        set_environment(private)
        forget_token()
        try:
            with constants_set(ENABLE_RAY_CLUSTER=False):
                ray.init(
                    address="local",
                    num_cpus=cpus,
                    object_store_memory=None if left is None else _store_size(left),
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    _temp_dir=temp,
                )
        finally:
            set_environment(users)
        self._undo.callback(shutil.rmtree, home, ignore_errors=True)
        self.actor_environment = {name: users[name] for name in ("HOME", "USERPROFILE")}

    def _short_temp(self) -> str | None:
        """Where the temporary folder's name is too long for Ray's sockets, a short link to it."""
        folder = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR", "")
        if sys.platform == "win32" or len(os.fsencode(folder)) <= _LONGEST_TEMP:
            return None
        (target := Path(folder, "ray").absolute()).mkdir(parents=True, exist_ok=True)
        link = Path(tempfile.mkdtemp(prefix="ae-", dir="/tmp"), "ray")
        self._undo.callback(shutil.rmtree, link.parent, ignore_errors=True)
        link.symlink_to(target)
        return str(link)


def _store_size(memory: int) -> int:
    """A store that /dev/shm cannot hold, as in Docker, Ray keeps on disk up to a certain size."""
    room = max(0.9 * shutil.disk_usage("/dev/shm").free, _LARGEST_ON_DISK)
    return max(int(min(_STORE_SHARE * memory, room)), _SMALLEST_STORE)


def _private_environment(home: Path) -> dict[str, str | None]:
    """What a head needs to stay on loopback, contact nothing, and leave the user's home alone."""
    # Without this file every head asks cloud metadata addresses which cloud it is on.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = home / "auth_token"
    token.write_text(secrets.token_hex(32))
    return {
        "HOME": str(home),
        "USERPROFILE": str(home),
        "PYTHONUSERBASE": site.getuserbase(),  # `pip install --user` is found through the home
        "RAY_AUTH_MODE": "token",  # or Ray before 2.59 would never check it
        "RAY_AUTH_TOKEN_PATH": str(token),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on any system: the node is 127.0.0.1
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    }


def _running_address() -> str | None:
    """The Ray that the environment names, or that `ray start` began here and that still runs."""
    if (named := os.environ.get("RAY_ADDRESS")) is not None:
        return None if named in ("", "local") else named
    return started_address()


def _set_sigterm(handler: Any, instead_of: Any = None) -> None:
    if instead_of in (None, signal.getsignal(signal.SIGTERM)) and handler is not None:
        with contextlib.suppress(ValueError):  # only the main thread can, and so it is for Ray
            signal.signal(signal.SIGTERM, handler)


@contextlib.contextmanager
def _sigterm_kept() -> Iterator[None]:
    """Ray's native code resets the signal as it stops, without Python's knowing."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        _set_sigterm(handler)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back: halfway through a start or a stop, it would leave processes behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    previous = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        signal.raise_signal(signal.SIGINT)


RUNTIME = _Runtime()
atexit.register(RUNTIME.disconnect)
