"""Compute the costs of a sample of the clients, which stands for all of them."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import Approximation, Capabilities
from adaptive_engine.oracles._core.passes import answered_here
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.need import survey
from adaptive_engine.oracles._objectives.facility.statement import first_look
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._objectives.facility.storage.blocks import Blocks
from adaptive_engine.oracles._support.types import Floats, Indices
from adaptive_engine.oracles._support.warning import Doubt

SAMPLE_SIZE = 4096
_CLIENTS_PER_PICK = 4  # with fewer, the picks serve the sample rather than the data
_CLIENTS_PER_PIVOT, _MOST_PIVOTS = 8, 1024


class Sample(Blocks):
    @classmethod
    def of(cls, statement: Any, settings: Settings, task: Task | None = None) -> Storage:
        size, rng, rows = (
            settings.sample_size or SAMPLE_SIZE,
            np.random.default_rng(0),
            statement.rows,
        )
        space, _ = answered_here(first_look(rows, statement.farthest), statement)
        pivots = min(size // _CLIENTS_PER_PIVOT + 1, _MOST_PIVOTS)
        taken, weights = answered_here(survey(rows, space, pivots, rng), statement).sample(
            size, rng
        )
        # Sampling errs far more than single precision does.
        return cls.serving(statement, statement.clients[taken], weights, np.dtype(np.float32))

    def _capabilities(self) -> Capabilities:
        return super()._capabilities()._replace(approximations=(Approximation(self.statement),))

    def _remarks(self, picks: Indices, gains: Floats) -> list[str]:
        size = self._matrix.shape[1]
        remarks = [
            f"the picks were chosen for a sample of {size:,} of the {self.statement.shape[1]:,} "
            "clients, so nothing is proven of them; FacilityLocation's sample_size raises that, "
            "and method='blocks' is exact"
        ]
        if _CLIENTS_PER_PICK * len(picks) > size:
            remarks.append(
                Doubt(
                    f"{len(picks):,} picks are too many for a sample of {size:,} clients, and may "
                    "serve the others no better than random ones; raise sample_size to 10 or more "
                    "for each pick, or use method='neighbors'"
                )
            )
        return remarks
