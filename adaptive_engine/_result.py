"""What a run returns."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from adaptive_engine._profiling.profile import Profile, restored_profile, stored_profile
from adaptive_engine._writing import saving
from adaptive_engine.oracles._support.types import Floats, Indices

if TYPE_CHECKING:
    import pandas as pd

_MAY_BE_INFINITE = ("upper_bound", "cost", "cost_bound", "value_stderr")
_HINTS = {"no_gain": " (fill=True goes on to the full size)"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The picks of one run, and what is known of them.

    >>> result = ae.maximize(ae.oracles.Modular([1, 5, 4, 2]), 2)
    >>> result.selected, result.gains, result.value
    (array([1, 2]), array([5., 4.]), 9.0)
    """

    selected: Indices
    """Element indices in pick order, beginning with `initial`."""
    value: float
    gains: Floats
    """What each pick added to those before it; NaN where that was not measured."""
    algorithm: str
    guarantee: float | None
    """The share of the optimum that is proven for this run; None where none holds."""
    guarantee_note: str = ""
    """Its qualification, such as "in expectation"."""
    upper_bound: float | None = None
    """With `bound=True`, a value that no feasible set exceeds; None where none is proven."""
    cost: float | None = None
    """For facility location by distance, the sum of each client's distance to its nearest pick."""
    cost_bound: float | None = None
    """With `bound=True`, a cost that no feasible set goes below."""
    value_is_estimate: bool = False
    """Whether `value` and `cost` were measured on a sample of the clients."""
    value_stderr: float | None = None
    """Then their standard error; otherwise None."""
    stop_reason: str
    profile: Profile

    def to_frame(self) -> "pd.DataFrame":
        """A pandas table with a row for each pick, in pick order.

        >>> from adaptive_engine import maximize, oracles
        >>> maximize(oracles.Modular([1, 5, 4]), 2).to_frame()
           element  gain  cumulative_gain
        0        1   5.0              5.0
        1        2   4.0              9.0
        """
        import pandas as pd

        totals = np.cumsum(self.gains)
        return pd.DataFrame(
            {"element": self.selected, "gain": self.gains, "cumulative_gain": totals}
        )

    def save(self, path: saving.PathLike) -> None:
        """Write every field, the profile too, to a `.json` file that later releases still read.

        >>> from adaptive_engine import Result, maximize, oracles
        >>> maximize(oracles.Modular([1, 5, 4]), 2).save("picks.json")
        >>> Result.load("picks.json").selected
        array([1, 2])
        """
        saving.write(saving.destination(path, (".json",)), result_as_json(self))

    @classmethod
    def load(cls, path: saving.PathLike) -> "Result":
        """Read what `save` wrote."""
        text = Path(path).expanduser().read_bytes()
        return saving.from_document("result", text, restored_result, repr(str(path)))

    def __repr__(self) -> str:
        picks = np.array2string(self.selected, 200, threshold=12, edgeitems=5, separator=", ")
        guarantee = "None"
        if self.guarantee is not None:
            guarantee = f"{self.guarantee:.3g} of the optimum {self.guarantee_note}".rstrip()
            guarantee += "" if self.cost is None else " (of its value, not its cost)"
        profile = self.profile
        estimate = estimate_note(self)
        rows = {} if self.cost is None else {"cost": f"{self.cost:.8g}{estimate}"}
        if self.cost_bound is not None:
            rows["cost_bound"] = f"{self.cost_bound:.8g}, {verdict_on_cost(self)}"
        rows |= {
            "selected": f"{picks} ({len(self.selected)} in all)",
            "value": f"{self.value:.8g}{estimate}",
            "algorithm": self.algorithm,
            "guarantee": guarantee,
            "stop_reason": self.stop_reason + _HINTS.get(self.stop_reason, ""),
            "rounds": f"{profile.objective_rounds:,} objective, "
            f"{profile.independence_rounds:,} independence",
            "queries": f"{profile.objective_queries:,} objective, "
            f"{profile.independence_queries:,} independence",
            "seconds": f"{profile.seconds:.3g} on {profile.backend} x {profile.workers}, "
            f"after {sum(profile.startup.values()):.2g} of start-up",
        }
        if self.upper_bound is not None:
            rows["upper_bound"] = f"{self.upper_bound:.8g}"
        if (share := proven_share(self)) is not None:
            rows["upper_bound"] += f", so at least {share:.1%} of the best possible"
        return "\n".join(["Result", *(f"  {name:<12} {text}" for name, text in rows.items())])


def result_as_json(result: Result) -> str:
    stored = {field.name: getattr(result, field.name) for field in fields(result)}
    stored |= {
        name: saving.encode_value(float(stored[name]))
        for name in ("value", *_MAY_BE_INFINITE)
        if stored[name] is not None
    }
    stored["selected"] = result.selected.tolist()
    stored["gains"] = list(map(saving.encode_value, result.gains.tolist()))
    stored["profile"] = stored_profile(result.profile)
    return saving.to_document("result", stored)


def restored_result(stored: dict[str, Any]) -> Result:
    given = {field.name: stored[field.name] for field in fields(Result) if field.name in stored}
    given |= {name: float(given[name]) for name in _MAY_BE_INFINITE if given.get(name) is not None}
    picks = list(zip(stored["selected"], stored["gains"], strict=True))
    if not all(type(element) is int and 0 <= element < 2**63 for element, _ in picks):
        raise ValueError("selected must hold indices")
    given["selected"] = np.array(stored["selected"], dtype=np.intp)
    given["gains"] = np.array([saving.decode_value(gain) for _, gain in picks])
    given["value"] = saving.decode_value(stored["value"])
    given["profile"] = restored_profile(stored["profile"])
    return Result(**given)


def estimate_note(result: Result) -> str:
    """To follow the value or the cost."""
    error = (
        ""
        if result.value_stderr is None
        else f", with a standard error of {result.value_stderr:.2g}"
    )
    return f" (an estimate{error})" if result.value_is_estimate else ""


def proven_share(result: Result) -> float | None:
    """The value over the upper bound, rounded down so that "at least" stays true.

    None beside a cost: the value is then mostly a constant, which any set reaches.
    """
    if result.cost is not None or result.upper_bound is None or not result.value > 0:
        return None
    return math.floor(1000 * result.value / result.upper_bound + 1e-6) / 1000


def verdict_on_cost(result: Result) -> str:
    assert result.cost is not None and result.cost_bound is not None
    if result.cost <= result.cost_bound:
        return "so this is the least possible"
    if not result.cost_bound or result.cost == math.inf:
        return "which proves nothing of this set"
    ratio = math.ceil(100 * result.cost / result.cost_bound) / 100
    return f"so this costs at most {ratio:,.2f} times the least possible"
