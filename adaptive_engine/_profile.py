"""The rounds, queries and time of one run."""

import json
from dataclasses import dataclass, field

from adaptive_engine._record import Record


@dataclass(repr=False)
class Profile:
    """A round that asks both oracles counts once in each kind of round, and once in `rounds`."""

    algorithm: str
    backend: str
    workers: int
    seconds: float
    """Without start-up."""
    records: list[Record]
    startup: dict[str, float] = field(default_factory=dict)
    """Seconds of starting Ray, placing the data and compiling."""
    notes: list[str] = field(default_factory=list)

    @property
    def rounds(self) -> int:
        return len(self.records)

    @property
    def objective_rounds(self) -> int:
        return sum(record.objective_queries > 0 for record in self.records)

    @property
    def independence_rounds(self) -> int:
        return sum(record.independence_queries > 0 for record in self.records)

    @property
    def objective_queries(self) -> int:
        return sum(record.objective_queries for record in self.records)

    @property
    def independence_queries(self) -> int:
        return sum(record.independence_queries for record in self.records)

    def to_json(self) -> str:
        records = [record._asdict() for record in self.records]
        return json.dumps({"version": 1, **vars(self), "records": records})

    def __repr__(self) -> str:
        return (
            f"Profile(rounds={self.rounds}, objective_rounds={self.objective_rounds}, "
            f"objective_queries={self.objective_queries}, seconds={self.seconds:.3g}, "
            f"backend={self.backend!r}, workers={self.workers})"
        )
