"""The process that answers blocks."""

import os
import pickle
import sys

from adaptive_engine.cluster._wire import Channel, Failure, Packed
from adaptive_engine.oracles._worker import Worker


class Actor:
    def __init__(self, environment: dict[str, str | None]) -> None:
        set_environment(environment)
        # Ray limits OpenMP's threads, but not numba's.
        os.environ["NUMBA_NUM_THREADS"] = "1"

    def ready(self) -> None:
        """Returns once the process is up."""

    def load(self, objective: Packed, constraint: Packed, path: list[str]) -> Failure | None:
        from threadpoolctl import threadpool_limits

        sys.path += [entry for entry in path if entry not in sys.path]
        try:
            self._worker = Worker(objective.unpack(), constraint.unpack())
        except Exception as error:
            return Failure.of(error)
        self._channel = Channel()
        threadpool_limits(1)  # now that the oracles have loaded their libraries
        return None

    def answer(self, message: bytes) -> bytes:
        # Ray passes bytes on much faster than it does arrays.
        try:
            return pickle.dumps(self._worker.answer(self._channel.decode(message)), protocol=5)
        except Exception as error:
            return pickle.dumps(Failure.of(error))


def set_environment(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
