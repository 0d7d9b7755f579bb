"""The process that answers blocks."""

import os
import pickle
import sys
from typing import Any

from adaptive_engine.cluster._failures import Failure
from adaptive_engine.cluster._module_files import Unpacked
from adaptive_engine.cluster._package import package_digest
from adaptive_engine.cluster._versions import session_folder
from adaptive_engine.cluster._wire import Channel, Packed
from adaptive_engine.oracles._core.objective import Objective
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.contexts import keep_only


class Actor:
    def __init__(self, environment: dict[str, str | None], threads: int) -> None:
        set_environment(
            environment | {"ADAPTIVE_ENGINE_SUBMITTED": None}
        )  # no run here is the job's
        # Ray limits OpenMP's threads, but not numba's.
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
        self._threads = threads
        self._objectives: dict[int, Objective] = {}  # the last one, by its serial number
        self._worker: Worker | None = None
        self._modules = Unpacked(session_folder())

    def digest(self) -> str:
        return package_digest()

    def ping(self) -> None:
        """Returns if the process is alive."""

    def load(
        self,
        serial: int,
        objective: Packed,
        constraint: Packed,
        path: list[str],
        files: dict[str, bytes],
        setups: set[str],
        seat: tuple[int, int],
    ) -> Failure | None:
        """`seat` is this worker's number, and how many there are."""
        from threadpoolctl import threadpool_limits

        sys.path += [entry for entry in path if entry not in sys.path]
        self._worker = None
        keep_only(setups)
        try:
            self._modules.update(files)
            if serial not in self._objectives:
                self._objectives.clear()
                self._objectives[serial] = objective.unpack()
            worker = Worker(self._objectives[serial], constraint.unpack())
            worker.traits.set_up()
            if shards := worker.traits.shards:
                shards.travelled.clear()
                shards.hold(*seat)
        except Exception as error:
            return Failure.of(error)
        self._worker, self._channel = worker, Channel(shards)
        # Only now have the oracles loaded their libraries. Kernels must round as on one thread.
        threadpool_limits(1 if worker.traits.incremental else self._threads)
        return None

    def answer(self, message: bytes, *shared: Any) -> bytes:
        assert self._worker is not None
        # Ray passes bytes on much faster than it does arrays.
        try:
            reply = self._worker.answer(self._channel.decode(message, shared))
            return pickle.dumps(reply, protocol=5)
        except Exception as error:
            return pickle.dumps(Failure.of(error))


def set_environment(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
