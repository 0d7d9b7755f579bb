"""Queries that read rows of an objective's data, and bring all their other inputs along."""

import dataclasses
import hashlib
import pickle
from abc import abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from adaptive_engine.oracles._core.queries import Query
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._support.index_checks import IndexChecks
from adaptive_engine.oracles._support.parallel import in_slices
from adaptive_engine.oracles._support.shared_input import SharedInput
from adaptive_engine.oracles._support.types import Indices, Selection

T = TypeVar("T")
Steps: TypeAlias = Generator[Any, Any, T]
"""Yields queries and is sent their answers, as an algorithm does."""
_SECONDS_PER_PRODUCT = 4e-11


@dataclass(slots=True, eq=False)
class Pass(Query):
    """One part of a pass over the rows of the approximated term number `term`.

    It is answered whole, and each row counts as a query. All its rows lie in one shard.
    """

    term: int
    rows: Indices
    effort: int
    """For each row, roughly in multiplications."""
    base: Selection = dataclasses.field(default=(), kw_only=True)
    is_pass = True

    @abstractmethod
    def of(self, statement: Any) -> Any:
        """The answer: an array, or a tuple of arrays."""

    def answer(self, worker: Worker) -> Any:
        return self.of(worker.traits.offers.approximations[self.term].statement)

    def __len__(self) -> int:
        return 1

    def count(self) -> int:
        return len(self.rows)

    def depth(self) -> int:
        return len(self.rows) * self.effort

    def guess(self, seconds_per_query: float) -> float:
        return self.depth() * _SECONDS_PER_PRODUCT

    def tile(self, oracle_tile: int) -> int:
        return 1

    def part(self, start: int, stop: int) -> Query:
        return self

    def checked(self, checks: IndexChecks) -> Query:
        raise TypeError("only the engine asks for a pass")

    def home(self) -> int:
        return int(self.rows[0])

    def needed_picks(self) -> set[int]:
        return set()

    def fields(self) -> dict[str, Any]:
        """A checkpoint keeps only a digest of the inputs, which may be large."""
        whole = hashlib.blake2b(digest_size=16)
        for field in dataclasses.fields(self):
            part = getattr(self, field.name)
            is_shared = isinstance(part, SharedInput)
            whole.update(part.digest if is_shared else pickle.dumps(part, 4))
        return {"base": (), "inputs": whole.hexdigest()}


def answered_here(steps: Steps[T], statement: Any) -> T:
    """Take these steps outside a run. Each round is a list of passes."""
    answers = None
    while True:
        try:
            batch = steps.send(answers)
        except StopIteration as end:
            return end.value
        answers = in_slices(lambda at, batch=batch: batch[at.start].of(statement), len(batch), 1)  # type: ignore[misc]
