"""Which records of a checkpoint are answers of this objective, as this release computes it.

A record that names an objective begins a section. Release f3c3c5d wrote one section, and some of
its answers were wrong: its distances could be lost to rounding.
"""

from typing import Any

from adaptive_engine._checkpoints import fingerprint
from adaptive_engine.oracles import Objective
from adaptive_engine.oracles._core.sum import IncrementalSum

_ARITHMETIC = 2
_FROM_DISTANCES = (
    "FacilityLocation",
    "SaturatedCoverage",
    "GuidedFacilityLocation",
    "GraphCut",
    "SumRedundancy",
    "DisparitySum",
    "DisparityMin",
    "LogDet",
)


class Sections:
    def __init__(self, objective: Objective, form: str | None) -> None:
        """`form` names what the run asks in the objective's place, if anything."""
        self._own = fingerprint.fingerprint(objective)
        self.header: dict[str, Any] = {"objective": self._own, "arithmetic": _ARITHMETIC}
        self.header |= {"form": form} if form else {}
        self._recomputed = self._own["class"] in _FROM_DISTANCES or isinstance(
            objective, IncrementalSum
        )

    def is_doubtful(self, header: dict[str, Any]) -> bool:
        """Whether the section's answers may be wrong though its objective is this one."""
        return self._recomputed and header.get("arithmetic", 1) < _ARITHMETIC

    def difference(self, header: dict[str, Any]) -> str | None:
        other_form = "its method" if header.get("form") != self.header.get("form") else None
        return self._other_objective(header) or other_form

    def may_share_data(self, header: dict[str, Any]) -> bool:
        """Whether another form, or wrong similarities, could explain the difference."""
        if not self._other_objective(header):
            return True
        without_arrays = header["objective"] | {"arrays": []}
        return self.is_doubtful(header) and not fingerprint.difference(without_arrays, self._own)

    def _other_objective(self, header: dict[str, Any]) -> str | None:
        old = header["objective"]
        why = fingerprint.difference(old, self._own)
        # Release b8ce75b listed all arrays, except within a user's subclass or a sum with one.
        is_ours = old["class"] not in ("gains", "values")
        if not why and is_ours and "arithmetic" in header and "arrays" in old:
            return fingerprint.lacks_an_array(old, self._own)
        return why
