"""The sets that an algorithm has reported, with their gains, and the best of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaptive_engine.algorithms._core.protocol import Progress
from adaptive_engine.oracles._core.queries import GainsAlong, Query, Values
from adaptive_engine.oracles._support.errors import OracleError
from adaptive_engine.oracles._support.types import Selection

_MOST_TIPS = 256


@dataclass(slots=True, eq=False)
class Entry:
    selected: Selection
    value: float
    gains: tuple[float, ...] | None


class Ledger:
    """Keeps the tip of each line of growing sets. Gains that it was not told, it asks for."""

    def __init__(self, initial: Selection, starts_at_zero: bool) -> None:
        self.initial = initial
        self.best: Entry | None = None
        self._tips: list[Entry] = []
        self._roots: list[Entry] = []  # the empty and the initial set, never forgotten
        self._pending: list[Selection] = []
        self._committed: Selection | None = None  # takes the place of `best` once it has a value
        self.forget_pending()
        if starts_at_zero:
            self._enter(Entry((), 0.0, ()))

    def note(self, progress: Progress) -> None:
        selected, gains, value = progress.selected, progress.gains, progress.value
        assert selected is not None
        if progress.committed:
            self._committed = selected
            self._pending = [each for each in self._pending if each in (self.initial, selected)]
        parent = self._parent(selected, len(selected) - len(gains))
        missing = len(selected) - len(parent.selected) if parent else math.inf
        if parent and missing <= len(gains):
            self._extend(parent, selected, gains[len(gains) - int(missing) :])
        elif parent and missing == 1 and value is not None:
            self._extend(parent, selected, [value - parent.value])
        elif value is not None:
            self._compete(Entry(selected, float(value), None))
        else:
            self.require(selected)

    def require(self, selected: Selection) -> None:
        """See that the gains along this set are asked for, unless they are known."""
        if selected and self.entry(selected) is None:
            outgrown = [
                old for old in self._pending if old != self.initial and selected[: len(old)] == old
            ]
            self._pending = [old for old in self._pending if old not in (*outgrown, selected)]
            self._pending.append(selected)

    def forget_pending(self) -> None:
        """Ask for no more than the initial set."""
        self._pending = [self.initial] if self.initial else []

    def entry(self, selected: Selection) -> Entry | None:
        parent = self._parent(selected, len(selected))
        return parent if parent and len(parent.selected) == len(selected) else None

    def due(self) -> list[Query]:
        """The queries that would value every set reported. Pass their answers to `settle`."""
        if self._roots and not self._pending:
            return []
        self._pending = [selected for selected in self._pending if self.entry(selected) is None]
        queries: list[Query] = [] if self._roots else [Values([()])]
        for selected in self._pending:
            parent = self._parent(selected, len(selected))
            base = parent.selected if parent else ()
            queries.append(GainsAlong(base, np.array(selected[len(base) :], dtype=np.intp)))
        return queries

    def settle(self, queries: list[Query], answers: list[Any]) -> None:
        if not self._roots:
            if not math.isfinite(empty := float(answers[0][0])):
                raise OracleError(f"the objective must be finite for the empty set, not {empty}")
            self._enter(Entry((), empty, ()))
            queries, answers = queries[1:], answers[1:]
        parents = [self.entry(query.base) for query in queries]
        for parent, selected, gains in zip(parents, self._pending, answers, strict=True):
            assert parent is not None
            self._extend(parent, selected, gains.tolist())
        self._pending = []

    def _parent(self, selected: Selection, enough: int) -> Entry | None:
        """The longest known prefix of `selected`, or the first that has `enough` picks."""
        found, longest = None, -1
        for entries in (self._tips, self._roots):
            for entry in reversed(entries):
                size = len(entry.selected)
                if size > longest and selected[:size] == entry.selected:
                    if size >= enough:
                        return entry
                    found, longest = entry, size
        return found

    def _extend(self, parent: Entry, selected: Selection, gains: Sequence[float]) -> None:
        if len(gains):
            assert parent.gains is not None
            added = tuple(map(float, gains))
            if parent in self._tips:
                self._tips.remove(parent)
            del self._tips[:-_MOST_TIPS]
            self._enter(Entry(selected, sum(added, parent.value), parent.gains + added))
        elif selected == self._committed:
            self._compete(parent)

    def _enter(self, entry: Entry) -> None:
        (self._roots if entry.selected in ((), self.initial) else self._tips).append(entry)
        if len(entry.selected) >= len(self.initial):
            self._compete(entry)

    def _compete(self, entry: Entry) -> None:
        best = self.best
        committed = self._committed
        if committed is not None and entry.selected[: len(committed)] == committed:
            self.best, self._committed = entry, None
        elif best is None or entry.value >= best.value or entry.selected == best.selected:
            self.best = entry
