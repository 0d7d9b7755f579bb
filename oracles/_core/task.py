"""What an objective may know of a run beforehand, to choose a form that suits it."""

from collections.abc import Callable
from typing import NamedTuple

from adaptive_engine.oracles._support.types import Floats, Selection


class Task(NamedTuple):
    picks: int
    """At most so many."""
    initial: Selection = ()
    odds: Callable[[], Floats] | None = None
    """Gives how likely each element is to be picked; None if any element would do."""
    wants_proof: bool = False
    is_term: bool = False
    """Whether the objective is part of a sum, whose other terms have their own say."""
    may_link: bool = True
    """Whether the run can build a graph of neighbours first."""
    may_sample: bool = True
    """Whether the run can measure its picks afterwards, as any approximation needs."""
