"""Long-lived Ray actors that answer blocks. Each is taken in when it comes up, and replaced when
it dies.
"""

import logging
import math
import os
import pickle
import random
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import ray
from ray.exceptions import GetTimeoutError, RayError

from adaptive_engine.cluster._actor import Actor
from adaptive_engine.cluster._capacity import Capacity
from adaptive_engine.cluster._failures import Failure, explained, reason
from adaptive_engine.cluster._module_files import files_of
from adaptive_engine.cluster._package import package_digest
from adaptive_engine.cluster._runtime import RUNTIME
from adaptive_engine.cluster._store import stored
from adaptive_engine.cluster._versions import has_autoscaler
from adaptive_engine.cluster._wire import Channel, Parcel
from adaptive_engine.oracles._core.pool import Lost, Pool
from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._core.shards import Shards
from adaptive_engine.oracles._core.worker import Reply
from adaptive_engine.oracles._support.contexts import keys_in_use
from adaptive_engine.oracles._support.threads import usable_cores

_RemoteActor: Any = ray.remote(Actor)
_log = logging.getLogger("adaptive_engine")

_START_TIMEOUT = 600.0  # seconds that a run waits while no actor comes up
_WORTH_WAITING = 10.0  # seconds for one actor to come up, while others could take its shard
_GRACE = 2.0  # seconds for actors that start side by side to follow the first, or to answer a ping
_LAST_BLOCKS = 2.5  # in longest blocks, for those of an abandoned run to end
_LOOK = 1.0  # seconds between looks at the cluster
_USUAL_START = 5.0  # seconds, after which a run says what it waits for
_REMINDER = 60.0  # seconds, after which it says so again
_FEW_CALLS = 8
_FAILED_STARTS = 3  # in a row, in one seat

_Stage = Literal["starting", "loading", "pinged", "idle", "busy"]


@dataclass
class _Seat:
    """A worker's place in the pool, and the actor that holds it now."""

    actor: Any
    options: dict[str, Any]
    failed_starts: int
    stage: _Stage = "starting"
    call: Any = None  # whose end ends the stage
    since: float = field(default_factory=time.monotonic)  # it was asked for, or pinged
    silent: bool = False
    channel: Channel = field(default_factory=Channel)


class ActorPool(Pool):
    name = "ray"
    latency = 1e-3
    remote = True

    def __init__(
        self,
        workers: int | None,
        address: str | None,
        on_cluster: bool,
        resources: dict[str, float] | None,
        start_timeout: float | None,
    ) -> None:
        self._workers, self._start_timeout = workers, start_timeout
        self._seats: list[_Seat] = []
        self._ended: list[tuple[int, Any]] = []  # workers and their calls, not yet reported
        self._fixed: object = None
        self._serial = self._up = self._most_up = self._wanted = self.size = self.bytes_received = 0
        self._objective: Any = None
        self._files: Any = None
        self._constraint: Any = None  # None between runs
        self._shards: Shards | None = None  # during a run; then the seats stay as they are
        self._last_arrival = self._next_look = self._next_word = -math.inf
        RUNTIME.acquire(address, workers or 1)
        try:
            self._capacity = Capacity(workers, resources, on_cluster, RUNTIME.private)
            self._digest = None if self._capacity.local else package_digest()
            if self._capacity.closed or not (start_timeout or self._capacity.has_idle_head()):
                self._require_room(workers or 1)
            self._look()
        except BaseException:
            self.close()
            raise

    def _look(self) -> None:
        """Ask for the actors that the cluster has gained room for, or that it could grow by."""
        self._next_look = math.inf if self._capacity.closed else time.monotonic() + _LOOK
        self._room, up = self._capacity.room(), self.present()
        size = self._workers or int(max(1, min(self._room, up + self._capacity.free())))
        if not self._workers and self._wanted > up == self.size > 0 and has_autoscaler():
            size = max(size, min(self._wanted, 2 * up))
        self._wanted = 0
        while self.size < size and not self._shards:
            if self._capacity.local and self.size == usable_cores() and not self._most_up:
                # Or all would share the cores as they start, and none be ready for long.
                ray.wait([self._seats[0].call], timeout=_WORTH_WAITING)
            self._seats.append(self._new_seat(self._capacity.options(self.size), 0))
            self.size += 1

    def could_use(self, workers: int) -> None:
        self._wanted = max(self._wanted, workers)

    def _new_seat(self, options: dict[str, Any], failed_starts: int) -> _Seat:
        template = _RemoteActor.options(**options, enable_task_events=False)
        environment = RUNTIME.actor_environment | self._capacity.devices(options)
        actor = template.remote(environment, self._capacity.threads)
        return _Seat(actor, options, failed_starts, call=actor.digest.remote())

    def load(self, parcel: Parcel, *, everyone: bool = False, patience: float = math.inf) -> None:
        """Put the oracles in the object store, once for all actors, and wait until a run can begin.

        That is with the first actor, unless the data is sharded or `everyone` must take part.
        """
        self.unload()
        self._end_abandoned_calls()
        self._patience = min(patience, self._start_timeout or _START_TIMEOUT)
        self._last_seen = time.monotonic()
        self._next_word = self._last_seen + (_USUAL_START if self._room else 0.0)
        for seat in self._seats:
            seat.failed_starts = 0
        if everyone:
            self._gather_all()
        elif parcel.shards:
            self._wait(self._enough_for_shards, 1)
        if parcel.fixed is None or parcel.fixed is not self._fixed:
            self._fixed, self._objective = None, ray.put(parcel.objective)
            self._fixed, self._serial = parcel.fixed, self._serial + 1
        self._constraint, self._shards = ray.put(parcel.constraint), parcel.shards
        files = {} if RUNTIME.private else files_of(parcel.modules)
        self._files = ray.put(files) if files else files
        for worker, seat in enumerate(self._seats):
            if seat.stage != "starting":
                self._load(worker)
        try:
            self._wait(lambda: bool(self.idle()), 1)
            if everyone or parcel.shards:
                self._wait(lambda: len(self.idle()) >= max(1, self.size - len(self.absent())), 1)
            else:
                self._await_followers()
        except KeyboardInterrupt:  # a load that hangs would hold up the next run too
            for worker, seat in enumerate(self._seats):
                if seat.stage == "loading":
                    self.interrupt(worker)
            raise

    def _end_abandoned_calls(self) -> None:
        if calls := [seat.call for seat in self._seats if seat.stage == "busy"]:
            patience = _LAST_BLOCKS * self.longest_block()
            running = ray.wait(calls, num_returns=len(calls), timeout=patience)[1]
            for worker, seat in enumerate(self._seats):
                if seat.call in running:
                    self.interrupt(worker)

    def _gather_all(self) -> None:
        """Two drivers that each held a part would wait for ever, so parts are given back."""
        hold = _WORTH_WAITING

        def is_stuck() -> bool:
            waited = time.monotonic() - max(self._last_arrival, self._last_seen)
            holds_a_part = 0 < self.present() < self.size <= self._room
            return holds_a_part and waited > hold and not self._capacity.free()

        while self.present() < self.size:
            hold *= random.SystemRandom().uniform(1.5, 2.5)  # unlike the other's, whatever its seed
            self._wait(lambda: self.present() == self.size or is_stuck(), self.size)
            if self.present() < self.size:
                for seat in self._seats:
                    ray.kill(seat.actor)
                time.sleep(_GRACE)
                self._seats = [self._new_seat(seat.options, 0) for seat in self._seats]
                self._up = 0

    def _enough_for_shards(self) -> bool:
        """A share that has no actor costs another its memory, so nodes on their way are awaited."""
        missing = [seat.since for seat in self._seats if seat.stage == "starting"]
        if len(missing) in (0, self.size):
            return not missing
        waited = time.monotonic() - max(self._last_arrival, *missing)
        if waited < _WORTH_WAITING:
            return False
        return waited > self._patience or not (self._room < self.size and has_autoscaler())

    def _await_followers(self) -> None:
        """Or a short run would use one actor of two, and count the other's start as its time."""
        deadline = time.monotonic() + _GRACE
        together = self._last_arrival > deadline - 2 * _GRACE
        together = together and self._capacity.side_by_side(self.size)
        self._wait(
            lambda: (
                time.monotonic() > deadline
                or len(self.idle()) == self.size
                or not (together or self.present() == self.size)
            ),
            1,
        )

    def _wait(self, done: Callable[[], bool], needed: int) -> None:
        while not done():
            if self.present() < needed and self._room < needed and self._start_timeout is None:
                self._require_room(needed)
            self._watch(needed, announcing=True)
            self._step(0.2)

    def _require_room(self, needed: int) -> None:
        capacity = self._capacity
        if capacity.room() >= needed or capacity.may_grow():
            return
        if (room := capacity.room()) < needed:  # again, since a node may have joined meanwhile
            asked = "1 worker was" if needed == 1 else f"{needed} workers were"
            way_out = "" if capacity.closed else ", or give start_timeout to wait for new nodes"
            raise ValueError(
                f"{asked} requested, but there is room for {room} and nothing can add nodes: "
                f"{capacity.describe()}; ask for fewer or for less{way_out}"
            )

    def _watch(self, needed: int, announcing: bool = False) -> None:
        """Keep up with the cluster. While actors are lacking, say so, and in the end give up."""
        now, up = time.monotonic(), self.present()
        if now > self._next_look:
            self._look()
        if up >= needed:
            self._last_seen = now
        elif now - self._last_seen > self._patience:
            raise TimeoutError(
                f"{up} of {self.size} workers are up, and none has come for {self._patience:g} s: "
                f"{self._capacity.describe()}. See `ray status` for what holds them up, or raise "
                "start_timeout. A run with checkpoint= can be resumed"
            )
        stalled = up < needed or (announcing and up < self.size and self._constraint is None)
        if stalled and now > self._next_word and not RUNTIME.private:
            self._next_word = now + _REMINDER
            _log.warning(
                f"adaptive-engine is waiting for workers, for {self._patience:g} s at most "
                f"(start_timeout): {up} of {self.size} are up; {self._capacity.describe()}"
            )

    def _load(self, worker: int) -> None:
        seat = self._seats[worker]
        path = [os.path.abspath(entry) for entry in sys.path] if self._capacity.local else []
        seat.stage, seat.silent = "loading", False
        seat.channel = Channel(self._shards)
        oracles = self._serial, self._objective, self._constraint
        seat.call = seat.actor.load.remote(
            *oracles, path, self._files, keys_in_use(), (worker, self.size)
        )

    def unload(self) -> None:
        self._constraint = self._shards = self._files = None

    def idle(self) -> list[int]:
        return [worker for worker, seat in enumerate(self._seats) if seat.stage == "idle"]

    def present(self) -> int:
        return self._up

    def absent(self) -> list[int]:
        now = time.monotonic()
        return [
            worker
            for worker, seat in enumerate(self._seats)
            if seat.silent
            or (seat.stage == "starting" and now - seat.since > _WORTH_WAITING)
            or (seat.stage == "pinged" and now - seat.since > _GRACE)
        ]

    def counted(self) -> int:
        return int(max(self._most_up, min(self.size, self._room), 1))

    def submit(self, worker: int, block: list[Query]) -> int:
        seat = self._seats[worker]
        message, shared = seat.channel.encode(block)
        references, size = stored(shared)
        seat.stage, seat.call = "busy", seat.actor.answer.remote(message, *references)
        return len(message) + size

    def collect(self, timeout: float) -> tuple[int, Reply | Lost] | None:
        self._watch(1)
        return self._step(timeout)

    def _step(self, timeout: float) -> tuple[int, Reply | Lost] | None:
        """Wait for one call to end, and move its seat on."""
        if (worker := self._next_ended(timeout)) is None:
            return None
        seat = self._seats[worker]
        try:
            reply = ray.get(seat.call, timeout=timeout)
        except GetTimeoutError:
            return None
        except RayError as error:
            self._replace_dead(worker, error)
            return (worker, Lost(reason(error))) if seat.stage == "busy" else None
        stage, seat.stage, seat.call, seat.silent = seat.stage, "idle", None, False
        if stage == "busy":
            self.bytes_received += len(reply)
            reply = pickle.loads(reply)
        if isinstance(reply, Failure):
            raise explained(reply.exception()) if stage == "loading" else reply.exception()
        if stage == "starting":
            self._take_in(worker, reply)
        else:
            seat.failed_starts = 0
        return (worker, reply) if stage == "busy" else None

    def _next_ended(self, timeout: float) -> int | None:
        """A trip into Ray costs by the calls in flight, so it brings all that have ended."""
        while self._ended:
            worker, call = self._ended.pop()
            if self._seats[worker].call is call:
                return worker
        calls = {seat.call: at for at, seat in enumerate(self._seats) if seat.stage != "idle"}
        # For a lone call, `get` can do the waiting.
        done = list(calls) if len(calls) == 1 else ray.wait(list(calls), timeout=timeout)[0]
        if done and len(calls) > _FEW_CALLS:
            also = set(ray.wait(list(calls), num_returns=len(calls), timeout=0)[0]) - {done[0]}
            self._ended = [(worker, call) for call, worker in calls.items() if call in also]
        return calls[done[0]] if done else None

    def _take_in(self, worker: int, digest: str) -> None:
        self._up += 1
        if self._digest not in (None, digest):
            self._replace(worker, 0)
            raise RuntimeError(
                "the cluster has another version of adaptive-engine than this process; install "
                "the same on every node, or let Engine(address=...) connect, which uploads it"
            )
        if not self._shards:  # workers are numbered as they come, so a profile has no gaps
            seats = self._seats
            first = next((at for at in range(worker) if seats[at].stage == "starting"), worker)
            seats[first], seats[worker], worker = seats[worker], seats[first], first
        self._last_arrival = time.monotonic()
        if worker >= self._most_up:
            self._most_up, self._last_seen = worker + 1, self._last_arrival
        if self._constraint is not None:
            self._load(worker)

    def _replace_dead(self, worker: int, error: RayError) -> None:
        seat = self._seats[worker]
        failed_starts = seat.failed_starts + (seat.stage in ("starting", "loading"))
        self._replace(worker, failed_starts)
        if missing := re.search(r"No module named '([\w.]+)'", str(error)):
            raise explained(ModuleNotFoundError(missing[0], name=missing[1])) from error
        if failed_starts >= _FAILED_STARTS:
            raise RuntimeError(
                f"a worker died {failed_starts} times in a row while {seat.stage} "
                f"({reason(error)}); if its data does not fit, give it more memory"
            ) from error
        self._ping_idle()

    def suspect(self, worker: int) -> None:
        self._seats[worker].silent = True
        self._ping_idle()

    def _ping_idle(self) -> None:
        """Others may have gone with the same node. No block should be spent on finding out."""
        for seat in self._seats:
            if seat.stage == "idle":
                seat.stage, seat.since = "pinged", time.monotonic()
                seat.call = seat.actor.ping.remote()

    def interrupt(self, worker: int) -> None:
        self._replace(worker, 0)

    def _replace(self, worker: int, failed_starts: int) -> None:
        seat = self._seats[worker]
        ray.kill(seat.actor)
        self._seats[worker] = self._new_seat(seat.options, failed_starts)
        self._up -= seat.stage != "starting"

    def close(self) -> None:
        try:
            for seat in self._seats if ray.is_initialized() else []:
                ray.kill(seat.actor)
        finally:
            self._seats, self._fixed, self._objective = [], None, None
            self.unload()
            RUNTIME.release()
