"""Write answers down as they come, and find an earlier run's by what was asked."""

import functools
import hashlib
from collections.abc import Generator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine._checkpoints import fingerprint
from adaptive_engine._checkpoints.journal_file import JournalFile
from adaptive_engine._checkpoints.journal_sections import Sections
from adaptive_engine._checkpoints.spot_check import spot_check
from adaptive_engine._scheduling.memo import Memo
from adaptive_engine.oracles import Constraint, Objective
from adaptive_engine.oracles._core import queries
from adaptive_engine.oracles._core.queries import Fits, Gradients, Query, elements_field, take
from adaptive_engine.oracles._core.query_variants import Peak, Steepest
from adaptive_engine.oracles._core.traits import Traits
from adaptive_engine.oracles._support.types import Flags, Indices, Selection
from adaptive_engine.oracles._support.warning import warn

_CHECKED_RECORDS = 4  # for each oracle
_ALLOWANCE = 1 << 20  # bytes, up to which every answer is kept
# An answer that is computed faster than this saves too little to be read back.
_QUICK_ROUND, _QUICK_QUERY = 1e-2, 3e-6  # seconds


class _Place(NamedTuple):
    offset: int
    base: Selection


_FORMER_NAMES = {"multipliers": "levels"}  # as release b8ce75b stored the field


class Journal:
    """Only answers that were there at the start are recalled, so a first run asks what it would
    without a checkpoint. Nothing is written before `verify` has passed.
    """

    def __init__(
        self, path: Path, objective: Objective, constraint: Constraint, form: str | None = None
    ) -> None:
        self._objective = objective
        unjournalled = Traits(objective, constraint).constraint_on_driver
        self._constraint = None if unjournalled else fingerprint.digest(constraint)
        self._places: dict[bytes, list[_Place]] = {}
        self._of_sets: dict[tuple[str, int], Any] = {}
        self._checkable: tuple[list[_Place], list[_Place]] = ([], [])  # objective's, predicate's
        self._last_base: Selection | None = None
        self._tables: dict[bytes, tuple[Indices, Indices, Any]] = {}
        self._sections = Sections(objective, form)
        self._doubtful = self._set_aside = False
        self._file = JournalFile(path)
        try:
            self._header = self._index()
        except BaseException:
            self.close()
            raise

    def _index(self) -> dict[str, Any] | None:
        """Read the file through, and return a header if what follows needs one."""
        sections, differences, in_use, found = self._sections, [], False, False
        base: Selection = ()
        is_checkable = True
        for offset, record in self._file.scan():
            if "objective" in record:
                why = sections.difference(record)
                differences.append(None if sections.may_share_data(record) else why)
                if in_use := not why:
                    if self._doubtful and not record.get("continues"):
                        self._forget()
                    self._doubtful = sections.is_doubtful(record)
                    found, is_checkable = True, sections.can_be_checked(record)
                continue
            kind, fields = record["query"], record["fields"]
            base = fields.setdefault("base", base)
            if not in_use or record.get("constraint") not in (None, self._constraint):
                continue
            if hasattr(queries, kind) and (is_checkable or "constraint" in record):
                self._checkable["constraint" in record].append(_Place(offset, base))
            if "sets" in fields:
                keys = self._set_keys(kind, fields)
                self._of_sets.update(zip(keys, record["answer"].tolist(), strict=True))
            else:
                self._places.setdefault(_key(kind, fields), []).append(_Place(offset, base))
        if differences and all(differences):
            raise self._refusal("objective", differences[-1] or "")
        self._set_aside = bool(differences) and not found
        return None if in_use and not self._doubtful else sections.header

    def verify(self) -> Generator[list[Query], list[Any], None]:
        """Ask a few answers again, and open the journal for writing if they hold."""
        for oracle, places in zip(("objective", "predicate"), self._checkable, strict=True):
            doubtful = self._doubtful and oracle == "objective"
            count = _CHECKED_RECORDS * (4 if doubtful else 1)
            spread = np.linspace(0, len(places) - 1, count).round() if places else ()
            records = [self._read(places[int(position)]) for position in spread]
            known = [(getattr(queries, kind)(**fields), answer) for kind, fields, answer in records]
            if why := (yield from spot_check(known, self._objective, each_digit=doubtful)):
                if not doubtful:
                    raise self._refusal(oracle, why)
                self._forget()
                self._set_aside = True
            places.clear()
        if self._set_aside:
            warn(
                f"{self._file.name} holds answers that this objective does not give: they are from "
                "other data, from another method or graph of neighbours, or from an earlier "
                "release whose rounding lost distances. They stay in the file, unused, and "
                "everything is asked again"
            )
        self._file.drop_torn_record()
        self._file.traffic = 0
        if self._header is not None:
            continues = {"continues": True} if self._doubtful and not self._set_aside else {}
            self._file.append(self._header | continues)

    def _forget(self) -> None:
        for known in (self._places, self._of_sets, *self._checkable):
            known.clear()

    def _refusal(self, oracle: str, why: str) -> ValueError:
        return ValueError(
            f"{self._file.name} is from another {oracle} ({why}), and was left alone; "
            "name another file, or delete it to start afresh"
        )

    def is_worth_using(self, seconds: float, queries: int) -> bool:
        """Whether to look up and keep a round of a built-in objective that takes so long."""
        return self._file.traffic < _ALLOWANCE or seconds > _QUICK_ROUND + queries * _QUICK_QUERY

    def write(self, query: Query, answer: Any, tile: int) -> None:
        if not query.is_kept:
            return
        fields = query.fields()
        if len(query) > tile and "sets" not in fields and not elements_field(fields):
            for at in range(0, len(query), tile):  # how a round is cut depends on timing
                self.write(query.part(at, at + tile), take(answer, slice(at, at + tile)), tile)
            return
        if query.base == self._last_base:
            del fields["base"]
        stored = answer._asdict() if isinstance(answer, Fits) else answer
        record = {"query": type(query).__name__, "fields": fields, "answer": stored}
        if query.asks_constraint:
            record["constraint"] = self._constraint
        self._file.append(record)
        self._last_base = query.base

    def recall(self, query: Query, tile: int) -> list[tuple[int, int, Any]]:
        """The start, stop and answer of each run of known tiles.

        A tile that is known in part is asked whole, since a kernel rounds by its shape.
        """
        if not (query.is_kept and (self._places or self._of_sets)):
            return []
        kind, fields, starts = type(query).__name__, query.fields(), range(0, len(query), tile)
        if "sets" in fields:
            found = list(map(self._of_sets.get, self._set_keys(kind, fields)))
            known = np.array([each is not None for each in found])
            answers = np.array(
                [each or False for each in found], bool if query.asks_constraint else float
            )
        elif name := elements_field(fields):
            known, answers = self._by_element(query, _key(kind, fields), fields[name])
        else:
            keys = (_key(kind, query.part(at, at + tile).fields()) for at in starts)
            return [
                (at, min(at + tile, len(query)), self._read(self._places[key][0])[2])
                for at, key in zip(starts, keys, strict=True)
                if key in self._places
            ]
        whole = np.logical_and.reduceat(known, starts)
        edges = np.flatnonzero(np.diff(whole, prepend=False, append=False)) * tile
        runs = np.minimum(edges, len(query)).reshape(-1, 2).tolist()
        return [(start, stop, take(answers, slice(start, stop))) for start, stop in runs]

    def write_peak(self, query: Steepest, peak: Peak) -> None:
        """The gradient goes first, in a record that other queries and `verify` can use."""
        column = np.array([peak.column], dtype=np.intp)
        fits = Fits(np.array([peak.value]), np.array([[peak.gradient]]))
        self.write(Gradients(query.base, column), fits, 1)
        self._file.append({"query": "Steepest", "fields": _among(query), "answer": column})

    def stand_in(self, query: Steepest, tile: int) -> Gradients | None:
        """Gradients that tell the steepest, and that are known, at least in part."""
        if not self._places:
            return None
        if places := self._places.get(_key("Steepest", _among(query) | {"base": query.base})):
            return Gradients(query.base, self._read(places[0])[2])
        return query.in_full() if self.recall(query.in_full(), tile) else None

    def _by_element(self, query: Query, key: bytes, asked: Indices) -> tuple[Flags, Any]:
        if key not in self._places:
            return np.zeros(len(asked), dtype=bool), None
        if key not in self._tables:  # the last is kept: a lazy algorithm asks again and again
            _, fields, answers = zip(*map(self._read, self._places[key]), strict=True)
            listed = np.concatenate([each[elements_field(each)] for each in fields])
            elements, first = np.unique(listed, return_index=True)
            self._tables = {key: (elements, first, query.join(list(answers)))}
        elements, first, joined = self._tables[key]
        at = np.minimum(np.searchsorted(elements, asked), len(elements) - 1)
        return elements[at] == asked, take(joined, first[at])

    def _read(self, place: _Place) -> tuple[str, dict[str, Any], Any]:
        record = self._file.read(place.offset)
        assert record is not None
        answer = record["answer"]
        answer = Fits(**answer) if isinstance(answer, dict) else answer
        return record["query"], record["fields"] | {"base": place.base}, answer

    @functools.cached_property
    def _memo(self) -> Memo:
        return Memo(self._objective.n)

    def _set_keys(self, kind: str, fields: dict[str, Any]) -> list[tuple[str, int]]:
        base = self._memo.key(fields["base"])
        return [(kind, base + self._memo.key(tail)) for tail in fields["sets"]]

    def close(self) -> None:
        self._file.close()


def _key(kind: str, fields: dict[str, Any]) -> bytes:
    """Of all that is asked, apart from elements that are answered one by one."""
    whole = hashlib.blake2b(kind.encode(), digest_size=16)
    fields = {_FORMER_NAMES.get(name, name): value for name, value in fields.items()}
    for name in sorted(fields.keys() - {elements_field(fields)}):
        if fields[name] is not None:
            whole.update(f"{name}=".encode() + _as_bytes(fields[name]))
    return whole.digest()


def _among(query: Steepest) -> dict[str, Any]:
    return {"among": hashlib.sha256(np.ascontiguousarray(query.columns, "<i8").data).hexdigest()}


def _as_bytes(item: Any) -> bytes:
    """The same for a query's field and for its copy from the file."""
    if isinstance(item, tuple | list) and item and not np.isscalar(item[0]):
        return b"[%b]" % b"".join(map(_as_bytes, item))  # the parts may differ in length
    content = item.encode() if isinstance(item, str) else np.asarray(item, np.float64).tobytes()
    return b"%d:%b" % (len(content), content)
