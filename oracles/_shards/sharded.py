"""An objective whose data stays in files, of which each worker loads its share."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from adaptive_engine.oracles._core.objective import CompiledObjective, GradientObjective, Objective
from adaptive_engine.oracles._core.queries import by_tile
from adaptive_engine.oracles._core.stages import Task
from adaptive_engine.oracles._fits.least_squares import LeastSquares
from adaptive_engine.oracles._objectives.coverage import Coverage, ProbabilisticCoverage
from adaptive_engine.oracles._objectives.facility.location import FacilityLocation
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
    files: a `.npy` or Parquet file, or a list of them, each with some of the elements. Every node
        must find them at the same path.
    columns: the Parquet columns to use, by default the one that holds lists, or else all.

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
        self.nonnegative, self._seconds_per_query = blank.nonnegative, blank._seconds_per_query
        self.n = self._tile = source.n  # a batch is cut by shards alone

    @functools.cached_property
    def _shards(self) -> Pieces:  # type: ignore[override]
        return Pieces(self._source, self._of, repr(self))

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_shards"}

    def _identity(self) -> dict[str, Any]:
        """The objective of one blank element holds the other arguments."""
        return {"kind": self._kind.__name__, "source": self._source, "blank": self._blank}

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

    def _fit(self, state: Any, sequence: Indices) -> tuple[Floats, Any]:
        objective, sequence = self._of_picks(sequence)
        return objective._fit(state, sequence)

    def _gradients(self, fits: Any, columns: Indices) -> Floats:
        def answer(number: int, piece: Any, local: Indices) -> Floats:
            return by_tile(piece._gradients, fits, local, piece._tile)

        return self._shards.gather(np.empty((len(fits), len(columns))), columns, answer)


class _ShardedLocation(Sharded):
    """A run asks a graph in its place. Its own `value` and `cost` read the files through."""

    monotone = submodular = nonnegative = _adapts = True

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
        return self._rows.value(indices)

    def cost(self, indices: Iterable[int]) -> float:
        """As `FacilityLocation.cost`."""
        return self._rows.cost(indices)

    def start(self) -> Any:
        raise TypeError("a sharded FacilityLocation has gains only within a run; use maximize")

    def _for_run(self, task: Task) -> Objective:
        return self._rows.graph(task)

    def _identity(self) -> dict[str, Any]:
        return self._rows._identity()
