"""Which pool answers a run, and when `auto` moves a run to Ray."""

import contextlib
import time
from collections.abc import Iterator

from adaptive_engine._backends.outlook import Outlook
from adaptive_engine._backends.pools import Pools
from adaptive_engine._profiling.clock import RunClock
from adaptive_engine.oracles._core.pool import Pool
from adaptive_engine.oracles._core.worker import Worker

_RAY_START = 6.5  # seconds to start and stop a local Ray with its actors
_RAY_LOAD = 0.05  # seconds to hand a run to actors that are already there
_WORTH_ADVICE = 1.0  # seconds
_PATIENCE = 30.0  # seconds that a run which can do without actors waits for one


class MovedBack(Exception):
    """The workers that `auto` chose have failed, and the driver answers from here on."""


class Placement:
    """One run's pool. With none, the driver answers everything."""

    def __init__(self, pools: Pools, clock: RunClock) -> None:
        self._pools, self._clock = pools, clock
        self.pool: Pool | None = None
        self.used: Pool | None = None
        """The last pool that the run had."""
        self._moved = False
        self.driver_answers = True
        """Whether a round too small to share stays on the driver, or goes to one worker."""
        self.was_alone = False
        """Whether a round was handed out while only one worker was up."""
        self.notes: list[str] = []
        self.query_timeout = pools.query_timeout
        self.outlook: Outlook | None = None
        """Kept while the run may still move to Ray."""

    def start(self, driver: Worker, outlook: Outlook) -> None:
        self._driver, pools, backend = driver, self._pools, self._pools.backend
        pools.forget_if_forked()
        compiled = driver.traits.incremental and driver.traits.constraint_on_driver
        shards = driver.traits.shards
        if pools.actors_only or (backend == "auto" and pools.on_cluster):
            self.pool = self.used = pools.loaded_actors(driver, self._clock)
            self.driver_answers = compiled and not (pools.actors_only or shards)
            return
        if shards:
            with self._clock.starting("data"):
                shards.hold(0, 1)
        if not driver.traits.incremental:
            with self._clock.starting("data"):
                driver.traits.set_up()
        if backend == "threads" or (backend == "auto" and compiled and pools.threads.size > 1):
            # A caller that is busy with a fit could not hand the next one to an idle thread.
            brief = compiled and not (driver.gradient and driver.gradient.costly_fits)
            self.pool = self.used = pools.threads.loaded(driver, caller_works=brief)
        elif backend == "auto" and pools.local_size > 1 and not (shards or compiled):
            self.outlook, self._cpu_at_start = outlook, time.process_time()

    def finish(self) -> None:
        if self.outlook is not None and (seconds := self._clock.now()) > _WORTH_ADVICE:
            self._advise_on_waiting(time.process_time() - self._cpu_at_start, seconds)
        if (pool := self.pool) is not None:
            pool.unload()
            if pool.present() < (self._pools.workers or 0):
                self.notes.append(f"{pool.present()} of {pool.size} workers were up at the end")

    def _advise_on_waiting(self, cpu_seconds: float, seconds: float) -> None:
        """Only its author knows whether a function may run on several threads at once."""
        if cpu_seconds < seconds / 4:
            self.notes.append(
                "your function mostly waits; if it is safe on several threads, "
                "backend='threads' with many workers is faster"
            )

    @property
    def worth_sharing(self) -> float:
        return 0.0 if self.pool is None else 4 * self.pool.latency

    def reconsider(self, queries_in_sight: int) -> bool:
        """Move to Ray if that repays its start."""
        if self.outlook is None:
            return False
        left = self.outlook.seconds_left(queries_in_sight, self._clock.now())
        start = _RAY_START if self._pools.actors is None else _RAY_LOAD
        if left * (1 - 1 / self._pools.local_size) < start:
            return False
        self.outlook = None
        try:
            self.pool = self._pools.loaded_actors(self._driver, self._clock, _PATIENCE)
        except Exception as error:  # the run can do without, and nobody asked for Ray
            self.notes.append(f"stayed in this process: {error}")
            return False
        self.notes.append(f"moved to Ray after {self._clock.now():.2g} s in this process")
        self.used, self._moved = self.pool, True
        return True

    @contextlib.contextmanager
    def unless_it_fails(self) -> Iterator[None]:
        """A run must not fail for a move that nobody asked for. A real fault will show here too."""
        try:
            yield
        except Exception as error:
            if not (self._moved and self.pool):
                raise
            self.pool.unload()
            self.pool, self._moved = None, False
            self.notes.append(f"moved back to this process, since on Ray {error}")
            raise MovedBack from error
