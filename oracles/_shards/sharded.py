"""An objective whose data stays in files, of which each worker loads its share."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from adaptive_engine.oracles._core.capabilities import Capabilities, Demand, Gradient
from adaptive_engine.oracles._core.objective import CompiledObjective, GradientObjective, Objective
from adaptive_engine.oracles._core.queries import by_tile
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._fits.least_squares import LeastSquares
from adaptive_engine.oracles._objectives.coverage import Coverage, ProbabilisticCoverage
from adaptive_engine.oracles._objectives.facility.given import require_cost
from adaptive_engine.oracles._objectives.facility.location import FacilityLocation
from adaptive_engine.oracles._objectives.facility.storage.graph import NeighborGraph
from adaptive_engine.oracles._objectives.feature_based import FeatureBased
from adaptive_engine.oracles._shards.element_files import ElementFiles
from adaptive_engine.oracles._shards.location import RowsInFiles
from adaptive_engine.oracles._shards.pieces import Pieces
from adaptive_engine.oracles._support.checks import as_indices
from adaptive_engine.oracles._support.types import Floats, Indices

_KINDS = (LeastSquares, FeatureBased, Coverage, ProbabilisticCoverage, FacilityLocation)


class Sharded(CompiledObjective):
    """`objective(data, *arguments, **options)`, for data in files that no one process need hold.

    objective: `LeastSquares`, whose elements are columns; or `FacilityLocation`, `FeatureBased`,
        `Coverage` or `ProbabilisticCoverage`, whose elements are rows.
    files: a file, a folder or a pattern, or a list of them, in any form that the command reads.
        `.npy` and Parquet files are read in pieces, and any other file whole, one at a time. Every
        node must find them at the same path.
    columns: the columns to use, by default the one that holds vectors, or else all with numbers.

    >>> np.save("rows.npy", [[1.0, 0.0], [4.0, 9.0]])
    >>> ae.maximize(Sharded(ae.oracles.FeatureBased, "rows.npy"), 1).selected
    array([1])
    """

    # Each piece of the data is an ordinary objective. So are the picks, and one's state serves all.

    def __new__(cls, objective: Any = None, *arguments: Any, **options: Any) -> Self:
        kind: Any = _ShardedFit if objective is LeastSquares else cls
        kind = _ShardedLocation if objective is FacilityLocation else kind
        return super().__new__(kind)

    def __init__(
        self,
        objective: type,
        files: Any,
        *arguments: Any,
        columns: Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        if not any(objective is kind for kind in _KINDS):
            names = ", ".join(kind.__name__ for kind in _KINDS)
            raise TypeError(f"objective must be one of the classes {names}, not {objective!r}")
        if options.get("feature_groups") is not None:
            raise ValueError("feature_groups cannot be sharded: an element must be one column")
        self._kind, self._arguments, self._options = objective, arguments, options
        self._source = source = ElementFiles(files, objective is LeastSquares, columns)
        self._blank = blank = self._of(np.zeros((1, source.width), source.dtype))
        self.monotone, self.submodular = blank.monotone, blank.submodular
        self.nonnegative = blank.nonnegative
        self._size_as(blank)
        self._uses_blas = True
        self.n = self._tile = source.n  # a batch is cut by shards alone

    @functools.cached_property
    def _shards(self) -> Pieces:
        return Pieces(self._source, self._of, repr(self))

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_shards"}

    def _identity(self) -> dict[str, Any]:
        """The objective of one blank element holds the other arguments."""
        return {"kind": self._kind.__name__, "source": self._source, "blank": self._blank}

    def _capabilities(self) -> Capabilities:
        def demand() -> Demand | None:  # which clients are out of reach, only the files could tell
            own = self._blank._capabilities().demand()
            return own and own._replace(out_of_reach=0)

        return Capabilities(demand=demand, shards=self._shards)

    def _of(self, elements: np.ndarray) -> Any:
        data = elements.T if self._kind is LeastSquares else elements
        return self._kind(data, *self._arguments, **self._options)

    def _of_picks(self, picks: Indices) -> tuple[Any, Indices]:
        """An objective of these elements alone, and their numbers in it."""
        if not picks.size:
            return self._blank, picks
        rows = [self._shards.travelled.get(pick) for pick in picks.tolist()]
        absent = np.array([row is None for row in rows])
        found = iter(self._shards.elements(picks[absent]))
        stacked = np.array([next(found) if row is None else row for row in rows])
        # One layout whatever their number, so that they round alike.
        return self._of(np.asfortranarray(stacked)), np.arange(len(picks))

    def value(self, indices: Iterable[int]) -> float:
        objective, picks = self._of_picks(as_indices(indices, self.n))
        return float(objective.value(picks))

    def start(self) -> Any:
        return self._blank.start()

    def extend(self, state: Any, picks: Indices) -> Any:
        objective, picks = self._of_picks(picks)
        return objective.extend(state, picks)

    def gains(self, state: Any, candidates: Indices) -> Floats:
        def answer(number: int, piece: Any, local: Indices) -> Floats:
            return by_tile(piece.gains, self._state_for(number, state), local, piece._tile)

        return self._shards.gather(np.empty(len(candidates)), candidates, answer)

    def _state_for(self, piece: int, state: Any) -> Any:
        return state

    def gains_along(self, state: Any, sequence: Indices) -> Floats:
        objective, sequence = self._of_picks(sequence)
        return objective.gains_along(state, sequence)

    def _compile(self) -> None:
        self._blank._compile()

    def __repr__(self) -> str:
        return f"Sharded({self._kind.__name__}, n={self.n})"


class _ShardedFit(Sharded, GradientObjective):
    """A fit remembers something of each column that was asked about, so here it does by piece."""

    def extend(self, state: Any, picks: Indices) -> Any:
        overlaps = {piece: own.copy() for piece, own in state.overlaps.copy().items()}
        return super().extend(state, picks)._replace(overlaps=overlaps)

    def _state_for(self, piece: int, state: Any) -> Any:
        return state._replace(overlaps=state.overlaps.setdefault(piece, {}))

    def _capabilities(self) -> Capabilities:
        return Capabilities(gradient=Gradient(self._fit, self._gradients), shards=self._shards)

    def _fit(self, state: Any, sequence: Indices) -> tuple[Floats, Any]:
        objective, sequence = self._of_picks(sequence)
        return objective._fit(state, sequence)

    def _gradients(self, fits: Any, columns: Indices) -> Floats:
        def answer(number: int, piece: Any, local: Indices) -> Floats:
            return by_tile(piece._gradients, fits, local, piece._tile)

        return self._shards.gather(np.empty((len(fits), len(columns))), columns, answer)


class _ShardedLocation(Sharded):
    """A run asks a graph in its place. Its own `value` and `cost` read the files through."""

    monotone = submodular = nonnegative = True

    def __init__(
        self,
        objective: type,
        files: Any,
        *arguments: Any,
        columns: Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        self._kind, self._source = objective, ElementFiles(files, False, columns)
        self._rows, self.n = RowsInFiles(self._source, *arguments, **options), self._source.n

    def value(self, indices: Iterable[int]) -> float:
        return self._rows.value(as_indices(indices, self.n))

    def cost(self, indices: Iterable[int]) -> float:
        """As `FacilityLocation.cost`."""
        require_cost(self._rows.metric)
        return self._rows.cost(as_indices(indices, self.n))

    def start(self) -> Any:
        raise TypeError("a sharded FacilityLocation has gains only within a run; use maximize")

    def _for_run(self, task: Task) -> Objective:
        if task.is_term:
            raise ValueError("a sharded FacilityLocation cannot be part of a sum; use it alone")
        if not task.may_link:
            raise ValueError(f"{self!r} must know the number of picks; use maximize")
        return NeighborGraph(self._rows, self._rows.n_neighbors, task)

    def _capabilities(self) -> Capabilities:
        return Capabilities()

    def _identity(self) -> dict[str, Any]:
        return self._rows._identity()
