"""Store every cost."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.rows import State
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._support.types import Floats, Indices


class StoredMatrix(Storage):
    alone: Floats | None = None
    """The gains over the empty set, if they came for free."""

    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> Storage:
        matrix, farthest = statement.metric.whole(
            statement.points, statement.clients, settings.dtype
        )
        return cls(statement, matrix, farthest, statement.weights)

    def gains(self, state: State, candidates: Indices) -> Floats:
        if self.alone is not None and not state[0][0] and not np.any(state[0]):
            return self.alone[candidates]
        return self._run("gains", state, candidates)
