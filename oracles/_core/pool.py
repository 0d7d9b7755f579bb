"""What every backend offers the scheduler: it takes blocks, and reports each as done or lost."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._core.worker import Reply

USUAL_BLOCK = 0.2  # seconds; the deadline and the progress bar are looked at between blocks


class Lost(NamedTuple):
    """The worker died before it answered. The pool sees to a replacement, not to the block."""

    reason: str


class Pool(ABC):
    name: str
    size: int
    """The workers asked for. It may grow during a run, unless the data is sharded."""
    remote = False
    """Whether a worker can fall silent, as when its link is cut."""
    latency: float
    """Roughly the seconds that a block's trip costs, beyond its work."""

    @abstractmethod
    def idle(self) -> list[int]:
        """The workers that can take a block now, lowest first."""

    @abstractmethod
    def submit(self, worker: int, block: list[Query]) -> int:
        """Hand a block to an idle worker, and return the bytes sent."""

    @abstractmethod
    def collect(self, timeout: float) -> tuple[int, Reply | Lost] | None:
        """A worker whose block has ended, or None if none has within `timeout`, or sooner if a
        worker has come back. Raises what the block raised.
        """

    def present(self) -> int:
        """How many workers are up."""
        return self.size

    def short_block(self) -> float:
        """The seconds of a block that is not worth cutting for balance.

        The driver hands out blocks one at a time, so a further wave costs a trip for each worker.
        """
        return min(5 * max(self.present(), 4) * self.latency, 5 * USUAL_BLOCK)

    def longest_block(self) -> float:
        """With many workers, usual blocks would end faster than the driver hands them out."""
        return max(USUAL_BLOCK, 2 * self.short_block())

    def counted(self) -> int:
        """How many workers a profile speaks of: those that came, or that there was room for."""
        return self.size

    def could_use(self, workers: int) -> None:
        """The round under way has work for so many."""
        return

    def suspect(self, worker: int) -> None:
        """This busy worker is overdue. Until it answers, it is absent."""
        return

    def absent(self) -> list[int]:
        """The workers that are not worth waiting for: others answer for their shards."""
        return []

    def interrupt(self, worker: int) -> None:
        """Replace a busy worker. Its block is never reported."""
        raise NotImplementedError(f"{self.name} cannot be interrupted")

    @abstractmethod
    def unload(self) -> None:
        """The run is over; blocks still in flight are never reported."""

    @abstractmethod
    def close(self) -> None: ...
