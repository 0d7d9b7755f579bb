"""Constraints on rows, from the columns that flags name."""

import functools
import operator
import re
import shlex
from collections.abc import Iterable, Iterator

import numpy as np

from adaptive_engine.oracles import Cardinality, Constraint, GroupCaps, Knapsack, Quotas
from adaptive_engine.oracles._core.constraint import Intersection
from adaptive_engine.oracles._reading.gaps import Gaps, as_label
from adaptive_engine.oracles._reading.settings import Given
from adaptive_engine.oracles._reading.table import Column, Table, plain
from adaptive_engine.oracles._support.types import Flags, Floats, Indices, Matrix
from adaptive_engine.oracles._support.words import listing

_ByLabel = dict[str | None, int]
"""None stands for every other label."""


class RowNames:
    """Finds the elements that a user means by row numbers or, if there are any, by ids."""

    def __init__(self, table: Table, ids: Column | None, rows: Indices) -> None:
        self._table, self._ids, self._rows = table, ids, rows

    def elements(self, lists: Iterable[str], flag: str) -> dict[int, str]:
        """Each with its name."""
        found = {}
        for row, name in self._find(lists, flag):
            element = int(np.searchsorted(self._rows, row))
            if row in self._rows[element : element + 1]:
                found[element] = name
            elif flag == "--include":
                raise ValueError(f"--include: row {name} has a missing cell, and was dropped")
        return found

    def _find(self, lists: Iterable[str], flag: str) -> Iterator[tuple[int, str]]:
        for entry in lists:
            whole = self._ids is not None and plain(entry) in self._rows_of
            for name in [entry] if whole else filter(str.strip, entry.split(",")):
                if self._ids is None:
                    yield from ((row, str(row)) for row in self._span(name, flag))
                else:
                    yield from ((row, name) for row in self._with_id(name, flag))

    def _span(self, text: str, flag: str) -> range:
        match, size = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", text), self._table.size
        if not match or not int(match[1]) <= int(match[2] or match[1]) < size:
            raise ValueError(
                f"{flag}: {text!r} is none of the rows, which are numbered 0 to {size - 1}; "
                "to name rows by a column, add --id COLUMN"
            )
        return range(int(match[1]), int(match[2] or match[1]) + 1)

    def _with_id(self, name: str, flag: str) -> list[int]:
        assert self._ids is not None
        rows = self._rows_of.get(plain(name), [])
        if not rows:
            raise ValueError(f"{flag}: {self._table.name} has no {self._ids.name} {name!r}")
        if len(rows) > 1 and flag == "--include":
            raise ValueError(
                f"--include: rows {listing(list(map(str, rows)))} all have the {self._ids.name} "
                f"{name!r}; leave out --id and give the row's number"
            )
        return rows

    @functools.cached_property
    def _rows_of(self) -> dict[str, list[int]]:
        assert self._ids is not None
        rows: dict[str, list[int]] = {}
        for row, cell in enumerate(self._ids.cells.to_pylist()):
            rows.setdefault(plain(cell), []).append(row)
        return rows


class Limits:
    """Reads its columns first, since their gaps may drop rows, and is then put `on` the rest."""

    def __init__(self, table: Table, flags: Given, gaps: Gaps, notes: list[str]) -> None:
        self._table, self._flags, self._notes = table, flags, notes
        if flags.get("cover") and len(flags["cost"]) > 1:
            raise ValueError("--cover takes one --cost COLUMN; add the columns up beforehand")
        if not flags.get("cover") and len(flags["cost"]) != len(flags["budget"]):
            raise ValueError("give one --budget AMOUNT for each --cost COLUMN")
        self._caps = self._numbers("--cap", flags["cap"])
        self._least = self._numbers("--at-least", flags["at_least"])
        self._labels = {
            column: gaps.memberships(table, column, flags["label_separator"])
            for column in self._caps | self._least
        }
        priced = [table.column(name, "--cost") for name in flags["cost"]]
        self._costs = [(column, gaps.numbers(table, column)) for column in priced]
        self.columns = dict.fromkeys(self._least, "groups") | dict.fromkeys(self._caps, "capped")
        self.columns |= dict.fromkeys(priced, "a cost")

    def on(self, rows: Indices, names: RowNames) -> tuple[Constraint, list[int]]:
        """The constraint, and the elements that must be in."""
        flags = self._flags
        included = names.elements(flags["include"], "--include")
        excluded = names.elements(flags["exclude"], "--exclude")
        if both := [name for element, name in included.items() if element in excluded]:
            raise ValueError(f"--include and --exclude both have {listing(both)}; choose one")
        k = len(rows) if flags["k"] is None else flags["k"]
        is_excluded = np.isin(range(len(rows)), list(excluded))
        parts = dict(self._group_limits(rows, k, is_excluded)) | dict(self._knapsacks(rows))
        if flags["k"] is not None or not parts:
            parts[f"-k {k}"] = Cardinality(k)
        if excluded:
            parts["--exclude"] = GroupCaps(is_excluded[:, None], 0)
        for flag, part in parts.items():
            if not part.is_feasible(list(included)):
                raise ValueError(
                    f"--include alone breaks {flag}, towards which it counts; "
                    "include fewer rows, or allow more"
                )
        return functools.reduce(operator.and_, parts.values()), list(included)

    def _numbers(self, flag: str, texts: Iterable[str]) -> dict[Column, _ByLabel]:
        found: dict[Column, _ByLabel] = {}
        for text in texts:
            (name, _, number), label = text.rpartition("="), None
            if not name or not number.strip().isdecimal():
                raise ValueError(
                    f"{flag} {text}: write COLUMN=N or COLUMN:VALUE=N, as in {flag} genre=3"
                )
            if ":" in name and plain(name) not in (plain(c.name) for c in self._table.columns):
                name, _, value = name.partition(":")
                label = as_label(value)
            numbers = found.setdefault(self._table.column(name, flag), {})
            if numbers.setdefault(label, int(number)) != int(number):
                raise ValueError(f"{flag} {text} contradicts an earlier one; keep one of them")
        return found

    def _group_limits(
        self, rows: Indices, k: int, excluded: Flags
    ) -> Iterator[tuple[str, Constraint]]:
        for column, (members, labels) in self._labels.items():
            self._notes.append(f"Groups of column {column.name}: {listing(labels)}.")
            members = members[rows]
            most = _by_group(self._caps.get(column, {}), labels, f"--cap: {column.name}")
            least = _by_group(self._least.get(column, {}), labels, f"--at-least: {column.name}")
            sizes = members[~excluded].sum(axis=0)
            for at, number in least.items():
                if number > (limit := min(sizes[at], most.get(at, number), k)):
                    cause = "--cap allows" if limit == most.get(at) else "-k allows"
                    raise ValueError(
                        f"--at-least asks for {number:,} of {column.name} {labels[at]!r}, but "
                        f"{'the rows to pick from hold' if limit == sizes[at] else cause} only "
                        f"{int(limit):,}; ask for fewer, as with "
                        f"--at-least {shlex.quote(f'{column.name}:{labels[at]}={int(limit)}')}"
                    )
            if least := {at: number for at, number in least.items() if number}:
                quotas = _quotas(members, labels, k, least, most)
                yield f"--at-least {column.name} within {k:,} picks", quotas
                if _are_apart(members, least | most):
                    continue
            if most:
                yield f"--cap {column.name}", GroupCaps(members[:, list(most)], most.values())

    def costs(self, rows: Indices) -> list[Floats]:
        return [amounts(self._table, *priced, rows, "cost") for priced in self._costs]

    def _knapsacks(self, rows: Indices) -> Iterator[tuple[str, Constraint]]:
        limits = zip(self._costs, self.costs(rows), self._flags["budget"], strict=False)
        for (column, _), costs, budget in limits:  # a cover has a cost, and no budget
            yield f"--budget {budget:g} for {column.name}", Knapsack(costs, budget)


def amounts(table: Table, column: Column, numbers: Floats, rows: Indices, what: str) -> Floats:
    if (negative := rows[numbers[rows] < 0]).size:
        raise ValueError(
            f"{table.place(negative[0], column.name)}: the {what} is {numbers[negative[0]]:g}, but "
            f"must not be negative; use 0 for what {'is free' if what == 'cost' else 'is ignored'}"
        )
    return numbers[rows]


def _by_group(given: _ByLabel, labels: list[str], where: str) -> dict[int, int]:
    """For the position of each label that has a number."""
    if unknown := sorted(filter(None, given.keys() - labels)):
        raise ValueError(f"{where} has no value {unknown[0]!r}; it has {listing(labels)}")
    numbers = (given.get(label, given.get(None)) for label in labels)
    return {at: number for at, number in enumerate(numbers) if number is not None}


def _are_apart(members: Matrix, groups: Iterable[int]) -> bool:
    return bool(members[:, list(groups)].sum(axis=1).max() <= 1)


def _quotas(
    members: Matrix, labels: list[str], k: int, least: dict[int, int], most: dict[int, int]
) -> Constraint:
    """One matroid where no row is in two of the groups, and else one for each group."""

    def of(groups: list[int], caps: dict[int, int]) -> Quotas:
        names = np.fromiter([*(labels[at] for at in groups), ()], object)
        codes = (members[:, groups] @ np.arange(1, len(groups) + 1)).astype(np.intp) - 1
        at_least = {labels[at]: least.get(at, 0) for at in groups}
        return Quotas(names[codes], k, at_least, {labels[at]: caps[at] for at in caps})

    if _are_apart(members, least | most):
        return of(list(least | most), most)
    if _are_apart(members, least):
        return of(list(least), {})
    return Intersection([of([at], {}) for at in least])
