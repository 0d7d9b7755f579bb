"""Which columns make up each candidate of a feature selection."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.checks import as_indices
from adaptive_engine.oracles._support.runs import runs
from adaptive_engine.oracles._support.types import Indices
from adaptive_engine.oracles._support.warning import warn


class FeatureGroups:
    """A partition of the columns, from the `feature_groups` that `LeastSquares` describes."""

    def __init__(self, groups: Any, columns: int, names: Sequence[Hashable] | None = None) -> None:
        self.labels: Sequence[Hashable] = range(columns) if names is None else names
        self._members, self.widths = np.arange(columns), np.ones(columns, dtype=np.intp)
        if groups is not None:
            self.labels, members = _partition(groups, self.labels)
            self._members = np.array([each for group in members for each in group], dtype=np.intp)
            self.widths = np.array([len(group) for group in members], dtype=np.intp)
        self.n = len(self.widths)
        self.widest = int(self.widths.max(initial=1))
        self._starts = np.cumsum(self.widths) - self.widths

    def _identity(self) -> dict[str, Any]:
        return {"feature_groups": self._members, "widths": self.widths}

    def columns(self, elements: Indices) -> Indices:
        """Those of each element in turn."""
        if self.widest == 1:
            return self._members[elements]
        return self._members[runs(self._starts[elements], self.widths[elements])]

    def owners(self) -> Indices:
        """The element of each column."""
        return np.repeat(np.arange(self.n), self.widths)[np.argsort(self._members)]

    def stacks(self, elements: Indices, most_columns: int) -> Iterator[tuple[Indices, Indices]]:
        """Elements of one width, few at a time: their positions, and a row of columns for each."""
        widths = self.widths[elements]
        for width in np.unique(widths).tolist():
            alike, step = np.flatnonzero(widths == width), max(1, most_columns // width)
            for start in range(0, len(alike), step):
                positions = alike[start : start + step]
                yield positions, self.columns(elements[positions]).reshape(-1, width)


class OfFeatures:
    """An objective whose elements are columns, or groups of them."""

    _groups: FeatureGroups

    def columns(self, indices: Iterable[int]) -> Indices:
        """The numbers of the columns of `X` that these elements stand for, in their order."""
        return self._groups.columns(as_indices(indices, self._groups.n))


def position_of(entry: Any, named: Mapping[Any, int], count: int, argument: str) -> int | None:
    """A whole number is a position, unless it can only be a name."""
    if isinstance(entry, bool) or not isinstance(entry, numbers.Integral):
        return named.get(entry)
    if not 0 <= (position := int(entry)) < count:
        return named.get(entry)
    if named.get(entry, position) != position:
        warn(
            f"{argument} holds {position}, which is taken as a position, though it is also the "
            f"name of position {named[entry]}; give {named[entry]} for that one, or turn the "
            "names into text"
        )
    return position


def _partition(groups: Any, names: Sequence[Hashable]) -> tuple[list[Hashable], list[list[int]]]:
    if isinstance(groups, str | set) or not isinstance(groups, Iterable):
        raise TypeError(
            "feature_groups must be a label for each column, a list of lists of columns, "
            f"or a dict of such lists, not {groups!r}"
        )
    if isinstance(groups, Mapping):
        return _from_lists(list(groups), list(groups.values()), names)
    entries = groups.tolist() if isinstance(groups, np.ndarray) else list(groups)
    if all(map(_is_collection, entries)):
        return _from_lists([None] * len(entries), entries, names)
    if len(entries) != len(names) or any(map(_is_collection, entries)):
        raise ValueError(
            f"feature_groups must have one label for each of X's {len(names)} columns, or hold "
            f"only lists of columns; it has {len(entries)} entries"
        )
    members: dict[Hashable, list[int]] = {}
    for column, label in enumerate(entries):
        if label is None or label != label:
            raise ValueError(f"feature_groups[{column}] is missing; give that column its own label")
        members.setdefault(label, []).append(column)
    return list(members), list(members.values())


def _from_lists(
    labels: list[Hashable], lists: list[Any], names: Sequence[Hashable]
) -> tuple[list[Hashable], list[list[int]]]:
    numbers_by_name = {name: column for column, name in enumerate(names)}
    members, unlisted = [], dict.fromkeys(range(len(names)))
    for position, listed in enumerate(lists):
        group = []
        for entry in listed if _is_collection(listed) else [listed]:
            column = position_of(entry, numbers_by_name, len(names), "feature_groups")
            if column is None:
                raise ValueError(
                    f"feature_groups holds {entry!r}, which is neither the name nor the number of "
                    f"one of X's {len(names)} columns"
                )
            if column not in unlisted:
                raise ValueError(f"feature_groups holds {entry!r} twice; groups must not overlap")
            del unlisted[column]
            group.append(column)
        if not group:
            raise ValueError(f"group {position} of feature_groups is empty; leave it out")
        if labels[position] is None:
            labels[position] = "+".join(str(names[column]) for column in group)
        members.append(group)
    return labels + [names[each] for each in unlisted], members + [[each] for each in unlisted]


def _is_collection(entry: Any) -> bool:
    return isinstance(entry, Iterable) and not isinstance(entry, str | bytes)
