"""Long-lived Ray actors that answer blocks."""

import os
import pickle
import sys
from typing import Any

import ray

from adaptive_engine.cluster._actor import Actor
from adaptive_engine.cluster._runtime import RUNTIME
from adaptive_engine.cluster._wire import Channel, Failure, Parcel
from adaptive_engine.oracles._pool import Pool
from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._threads import usable_cores
from adaptive_engine.oracles._worker import Reply

_RemoteActor: Any = ray.remote(Actor)


class ActorPool(Pool):
    name = "ray"
    latency = 1e-3

    def __init__(self, workers: int | None, address: str | None, on_cluster: bool) -> None:
        self._actors: list[Any] = []
        self._placed: tuple[object, Any] = (None, None)
        RUNTIME.acquire(address, workers)
        try:
            self._local = not on_cluster and sum(node["Alive"] for node in ray.nodes()) == 1
            self.size = (workers or usable_cores()) if self._local else _cluster_size(workers)
            # Locally the actors reserve nothing, so there may be more of them than cores.
            actor = _RemoteActor.options(num_cpus=0 if self._local else 1, enable_task_events=False)
            self._actors = [actor.remote(RUNTIME.actor_environment) for _ in range(self.size)]
            ray.get([actor.ready.remote() for actor in self._actors])
        except BaseException:
            self.close()
            raise

    def load(self, parcel: Parcel) -> None:
        """Put the oracles in the object store, once for all actors, and forget blocks in flight."""
        self._flying: dict[Any, int] = {}
        self._channels = [Channel() for _ in self._actors]
        if parcel.fixed is None or parcel.fixed is not self._placed[0]:
            self._placed = (parcel.fixed, ray.put(parcel.objective))
        constraint = ray.put(parcel.constraint)
        path = [os.path.abspath(entry) for entry in sys.path] if self._local else []
        loading = [actor.load.remote(self._placed[1], constraint, path) for actor in self._actors]
        for failure in ray.get(loading):
            if failure is not None:
                raise failure.exception()

    def submit(self, worker: int, block: list[Query]) -> int:
        message = self._channels[worker].encode(block)
        self._flying[self._actors[worker].answer.remote(message)] = worker
        return len(message)

    def collect(self, timeout: float) -> tuple[int, Reply] | None:
        done, _ = ray.wait(list(self._flying), timeout=timeout)
        if not done:
            return None
        worker = self._flying.pop(done[0])
        reply = pickle.loads(ray.get(done[0]))
        if isinstance(reply, Failure):
            raise reply.exception()
        return worker, reply

    def close(self) -> None:
        try:
            for actor in self._actors if ray.is_initialized() else []:
                ray.kill(actor)
        finally:
            self._actors, self._placed, self._flying = [], (None, None), {}
            RUNTIME.release()


def _cluster_size(workers: int | None) -> int:
    free = int(ray.available_resources().get("CPU", 0))
    if (workers or 1) > free:
        raise ValueError(
            f"{workers or 1} workers were requested, but the cluster has {free} free CPUs; "
            "ask for fewer, or add nodes"
        )
    return workers or free
