"""The values of flags, and the refusal of those that do not apply."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any, Self

Given = Mapping[str, Any]
"""A command's flags by name. One that was left out is None or ()."""


@dataclasses.dataclass(frozen=True)
class Reading:
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    part: str | None = None
    max_unpacked: float = 2.0
    """In GiB."""
    vectors: bool = True
    """Whether a column of vectors becomes the features. The flags below say which, and how."""
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    metric: str | None = None
    objective: str | None = None
    radius: float | None = None
    edges: bool | None = None

    @property
    def wants_sets(self) -> bool:
        """Whether a list of names or whole numbers stands for a set with those members."""
        return self.metric == "jaccard" or (self.objective == "coverage" and self.radius is None)

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]

    @classmethod
    def of(cls, flags: Given) -> Self:
        return cls(**only_given(flags, [field.name for field in dataclasses.fields(cls)]))


def only_given(flags: Given, names: Iterable[str]) -> dict[str, Any]:
    values = {name: flags.get(name) for name in names}
    return {name: value for name, value in values.items() if value is not None and value != ()}


def refuse_given(flags: Given, names: Iterable[str], where: str) -> None:
    for name in only_given(flags, names):
        flag = "-k" if name == "k" else "--" + name.replace("_", "-")
        raise ValueError(f"{flag} does not apply to {where}; leave it out")
