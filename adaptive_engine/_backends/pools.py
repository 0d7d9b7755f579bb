"""An engine's settings, and the pools that it has started so far."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from adaptive_engine._backends.thread_pool import ThreadPool
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine.oracles._core.pool import Pool
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.checks import as_choice, as_count, as_number
from adaptive_engine.oracles._support.threads import usable_cores, usable_threads

if TYPE_CHECKING:
    from adaptive_engine.cluster._actor_pool import ActorPool

BACKENDS = ("auto", "serial", "threads", "ray")
_INHERITED: list[object] = []  # never freed, since Ray would hang or end the parent's actors


class Pools:
    def __init__(
        self,
        backend: str,
        workers: int | None,
        address: str | None,
        resources: Mapping[str, float] | None = None,
        query_timeout: float | None = None,
        start_timeout: float | None = None,
    ) -> None:
        self.backend = as_choice(backend, "backend", BACKENDS)
        self.workers = None if workers is None else as_count(workers, "workers", least=1)
        self.address = address
        if address is not None and not (isinstance(address, str) and address):
            raise TypeError(f"address must be a Ray address such as 'HOST:6379', not {address!r}")
        self.resources = None if resources is None else _as_resources(resources)
        self.query_timeout = math.inf
        if query_timeout is not None:
            self.query_timeout = as_number(query_timeout, "query_timeout", "(0, inf]")
        self.start_timeout = None
        if start_timeout is not None:
            self.start_timeout = as_number(start_timeout, "start_timeout", "(0, inf]")
        of_ray: dict[str, object] = {"address": address, "resources": resources}
        of_ray |= {"query_timeout": query_timeout, "start_timeout": start_timeout}
        given = [name for name, value in of_ray.items() if value is not None]
        if given and backend in ("serial", "threads"):
            raise ValueError(f"{given[0]} needs backend='ray' or 'auto', not {backend!r}")
        self.actors_only = backend == "ray" or bool({"resources", "query_timeout"} & {*given})
        if backend == "serial" and workers not in (None, 1):
            raise ValueError(
                f"backend='serial' has one worker, not workers={workers}; use 'threads' or 'ray'"
            )
        self.local_size = self.workers or usable_cores()
        self.most_threads = 1 if backend == "serial" else self.workers
        """For building an objective."""
        self._process = os.getpid()
        self.threads = ThreadPool(
            self.workers or (usable_threads() if backend == "auto" else self.local_size)
        )
        self.actors: ActorPool | None = None
        self.everyone = False
        """Whether a run waits for all its actors, as one must that is timed for their number."""

    def forget_if_forked(self) -> None:
        """A forked child has none of its parent's threads, and must leave its actors alone."""
        if self._process != os.getpid():
            self._process, self.threads = os.getpid(), ThreadPool(self.threads.size)
            _INHERITED.append(self.actors)
            self.actors = None

    @property
    def on_cluster(self) -> bool:
        return self.address is not None or "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ

    def loaded_actors(self, driver: Worker, clock: RunClock, patience: float = math.inf) -> Pool:
        with clock.starting("ray"):
            from adaptive_engine.cluster._actor_pool import ActorPool
            from adaptive_engine.cluster._wire import pack_oracles
        with clock.starting("data"):
            parcel = pack_oracles(driver)  # first, so that nothing starts for what cannot be sent
        with clock.starting("ray"):
            if self.actors is None:
                self.actors = ActorPool(
                    self.workers, self.address, self.on_cluster, self.resources, self.start_timeout
                )
        with clock.starting("data" if self.actors.present() else "ray"):
            self.actors.load(parcel, everyone=self.everyone, patience=patience)
        return self.actors

    def close(self) -> None:
        self.forget_if_forked()
        self.threads.close()
        actors, self.actors = self.actors, None
        if actors is not None:
            actors.close()


def _as_resources(resources: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(resources, Mapping) or not all(isinstance(key, str) for key in resources):
        raise TypeError(
            "resources must say what each worker needs, as in {'CPU': 2, 'memory': 4e9}, "
            f"not be {resources!r}"
        )
    return {
        name: as_number(amount, f"resources[{name!r}]", "[0, inf)")
        for name, amount in resources.items()
    }
