"""Select from data that arrives in chunks. Each chunk is one run, on it and the rows still held."""

import copy
import inspect
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from adaptive_engine._engine import Engine
from adaptive_engine._profiling.profile import Profile
from adaptive_engine._result import Result
from adaptive_engine._running.arguments import Prepared, as_constraint
from adaptive_engine._streams.chunks import as_chunk, join, length, take
from adaptive_engine.algorithms._core.protocol import Outcome, Problem, Rounds
from adaptive_engine.algorithms._streaming.arrivals import Chunk, Memory
from adaptive_engine.algorithms._table import ALGORITHMS, look_up
from adaptive_engine.oracles import Cardinality, Constraint, Objective
from adaptive_engine.oracles._core.objective import NO_INDICES
from adaptive_engine.oracles._core.queries import Feasible, Values
from adaptive_engine.oracles._support.checks import as_choice, as_count, as_indices
from adaptive_engine.oracles._support.frames import check_same_rows
from adaptive_engine.oracles._support.types import Floats, Indices

_ONE_PASS = ("sample-streaming", "sieve-streaming", "streaming-local-search")
_DRIFT = 1e-4  # of a value; more is not the rounding of float32 data


class Stream:
    """A selection from rows that arrive in chunks, in memory that does not grow with the stream.

    objective: makes an objective from rows, as `oracles.FeatureBased` does. A set's value must
        depend on its own rows alone.
    constraint: a size limit, or a function that makes a constraint from rows (from their labels,
        if `update` is given any).
    algorithm: "sample-streaming", "sieve-streaming" or "streaming-local-search"; `options` are its
        own. How the stream is cut into chunks does not change what it picks.
    initial: positions in the first chunk of rows that must be in.
    engine: whose workers to use; by default those of `Engine()`.

    After each `update`, the attributes describe the stream so far.

    >>> stream = ae.Stream(ae.oracles.FeatureBased, 1, algorithm="sieve-streaming")
    >>> stream.update(np.array([[1.0], [2.0]]))
    >>> stream.update(np.array([[90.0]]))
    >>> stream.selected
    array([2])
    """

    def __init__(
        self,
        objective: Callable[[Any], Objective],
        constraint: int | Cardinality | Callable[[Any], Constraint | int],
        *,
        algorithm: str = "sample-streaming",
        seed: int = 0,
        initial: Iterable[int] = (),
        engine: Engine | None = None,
        **options: Any,
    ) -> None:
        if not callable(objective):
            raise TypeError(
                f"objective must be a function that makes an objective from rows, not "
                f"{objective!r}; pass oracles.FeatureBased, say, or lambda rows: ..."
            )
        if not callable(constraint) and not isinstance(as_constraint(constraint), Cardinality):
            raise TypeError(
                "constraint must be a size limit, or a function that makes a constraint from rows "
                f"or labels, not {constraint!r}; write lambda labels: GroupCaps(labels, 5), say"
            )
        if engine is not None and not isinstance(engine, Engine):
            raise TypeError(f"engine must be an Engine, not {engine!r}")
        self.algorithm = as_choice(algorithm, "a stream's algorithm", _ONE_PASS)
        self._rng = np.random.default_rng(as_count(seed, "seed"))
        _check_options(algorithm, options)
        self._objective, self._constraint, self._options = objective, constraint, options
        self._initial = as_indices(initial, None, "initial")
        self._engine = engine or Engine()
        self._memory = Memory()
        self._held: Indices = NO_INDICES  # the positions of the rows and labels below, ascending
        self._held_rows: Any = None
        self._held_labels: Any = None

        self.seen = 0
        """How many rows have arrived."""
        self.selected: Indices = NO_INDICES
        """Positions in the whole stream, in pick order."""
        self.rows: Any = None
        """The rows at those positions, of the chunks' own type."""
        self.value = math.nan
        self.gains: Floats = np.empty(0)
        self.guarantee: float | None = None
        self.guarantee_note = ""
        self.rounds = self.objective_queries = self.independence_queries = 0
        self.profile: Profile | None = None
        """Of the latest chunk alone: a record of every round would grow with the stream."""

    def update(self, rows: Any, labels: Any = None) -> None:
        """Take in the next chunk. If this raises, the stream is as it was before the call.

        rows: an array, a sparse matrix, a DataFrame or a list.
        labels: an entry for each row, for the constraint's function.
        """
        rows = as_chunk(rows, "rows")
        if not (count := length(rows)):
            return
        check_same_rows(rows, labels=labels)
        labels = self._with_held_labels(labels, count)
        rows = join(self._held_rows, rows, "rows")
        if not self.seen and self._initial.max(initial=0) >= count:
            raise ValueError(
                f"initial holds {self._initial.max()}, but must lie in the first chunk, which has "
                f"{count} rows; put the rows that must be in at the start of the stream"
            )
        try:
            result, memory, rng = self._run(rows, labels)
        except BaseException as error:
            vars(error).pop("partial_result", None)  # its indices are not the stream's
            raise

        positions = np.concatenate([self._held, self.seen + np.arange(count)])
        in_use = {index for held in memory.sets.values() for index in held.selected}
        kept = np.array(sorted(in_use.union(result.selected.tolist())), dtype=np.intp)
        self._memory = memory.renumbered({old: new for new, old in enumerate(kept.tolist())})
        self._rng, self._held, self._held_rows = rng, positions[kept], take(rows, kept)
        self._held_labels = None if labels is None else take(labels, kept)
        self.selected, self.rows = positions[result.selected], take(rows, result.selected)
        self.value, self.gains, self.profile = result.value, result.gains, result.profile
        if not self.seen or self.guarantee is not None:  # a guarantee once lost stays lost
            self.guarantee, self.guarantee_note = result.guarantee, result.guarantee_note
        self.seen += count
        self.rounds += result.profile.rounds
        self.objective_queries += result.profile.objective_queries
        self.independence_queries += result.profile.independence_queries

    def _with_held_labels(self, labels: Any, count: int) -> Any:
        if self.seen and (labels is None) != (self._held_labels is None):
            raise ValueError("labels must be given with every chunk, or with none")
        if labels is None:
            return None
        if not callable(self._constraint):
            raise ValueError("labels are for a constraint's function; a size limit uses none")
        if length(labels := as_chunk(labels, "labels")) != count:
            raise ValueError(f"there are {length(labels)} labels for {count} rows; give one each")
        return join(self._held_labels, labels, "labels")

    def _run(self, rows: Any, labels: Any) -> tuple[Result, Memory, np.random.Generator]:
        objective, made = self._objective(rows), self._constraint
        if isinstance(objective, Objective) and objective.n != length(rows):
            raise ValueError(
                f"objective must make an element of each of the {length(rows)} rows that it is "
                f"given, but made {objective.n}"
            )
        constraint = as_constraint(
            made(rows if labels is None else labels) if callable(made) else made
        )
        memory, rng = copy.deepcopy((self._memory, self._rng))

        def start(problem: Problem) -> Rounds[Outcome]:
            function = look_up(self.algorithm, problem).function
            yield from self._check_unchanged()
            # The size limit is the stream's, however few rows are at hand.
            facts: dict[str, Any] = vars(problem) | {"rank": constraint.rank_bound()}
            chunk = Chunk(**facts, memory=memory, first_new=len(self._held))
            return (yield from function(chunk, rng, **self._options))

        result = self._engine.maximize(
            objective,
            constraint,
            algorithm=Prepared(self.algorithm, start),
            initial=np.searchsorted(self._held, self._initial) if self.seen else self._initial,
            progress=False,
        )
        return result, memory, rng

    def _check_unchanged(self) -> Rounds[None]:
        """What is remembered of the picks is of use only if it still holds among the new rows."""
        if not self.selected.size:
            return
        picks = tuple(np.searchsorted(self._held, self.selected).tolist())
        (value,), (feasible,) = yield [Values([picks]), Feasible([picks])]
        if not math.isclose(value, self.value, rel_tol=_DRIFT, abs_tol=1e-9):
            raise ValueError(
                f"the picks were worth {self.value:g}, but among this chunk's rows {value:g}: in a "
                "stream, a set's value must depend on its own rows alone. Fix any scaling "
                "beforehand; give FacilityLocation fixed clients and metric='rbf' or 'cosine'"
            )
        if not feasible:
            raise ValueError(
                "the picks so far break the constraint made for this chunk: in a stream, whether "
                "a set is feasible must depend on its own rows or labels alone"
            )

    def __repr__(self) -> str:
        return (
            f"Stream(algorithm={self.algorithm!r}, seen={self.seen}, "
            f"picks={len(self.selected)}, value={self.value:.8g})"
        )


def _check_options(algorithm: str, options: dict[str, Any]) -> None:
    row = ALGORITHMS[algorithm]
    for name in options:
        if name not in row.options:
            parameters = inspect.signature(Stream).parameters.values()
            general = [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]
            raise TypeError(
                f"a stream has no option {name!r}: {algorithm} takes {', '.join(row.options)}; "
                f"every stream takes {', '.join(general)}"
            )
    next(row.function(Problem(n=0), np.random.default_rng(0), **options), None)
