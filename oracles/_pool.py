"""What every backend offers the scheduler: it takes blocks, and returns each as it completes."""

from abc import ABC, abstractmethod

from adaptive_engine.oracles._queries import Query
from adaptive_engine.oracles._worker import Reply


class Pool(ABC):
    name: str
    size: int
    latency: float
    """Roughly the seconds that a block's trip costs, beyond its work."""

    @abstractmethod
    def submit(self, worker: int, block: list[Query]) -> int:
        """Hand a block to an idle worker, and return the bytes sent."""

    @abstractmethod
    def collect(self, timeout: float) -> tuple[int, Reply] | None:
        """A worker that has finished, or None after `timeout`. Raises what the block raised."""

    @abstractmethod
    def close(self) -> None: ...
