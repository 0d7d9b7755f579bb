"""Which records of a checkpoint are answers of this objective, as this release computes it.

A record that names an objective begins a section. Release f3c3c5d wrote one section, and some of
its answers were wrong: its distances could be lost to rounding.
"""

import zlib
from typing import Any

from adaptive_engine._checkpoints import fingerprint
from adaptive_engine.oracles import Objective
from adaptive_engine.oracles._core.capabilities import Approximation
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


def form_of(approximations: tuple[Approximation, ...]) -> str | None:
    """What tells the answers of one approximation from another's of the same data."""
    for _, _, install, count, task in approximations:
        if install:
            odds = b"" if task.odds is None else task.odds().tobytes()
            digest = zlib.crc32(odds + repr(sorted(task.initial)).encode())
            return f"graph 2: {count} neighbours, {task.picks} picks, {digest:x}"
    return "sample 2" if approximations else None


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
        form = self.header.get("form")
        is_same = header.get("form") == form or self._is_earlier_form(header)
        return self._other_objective(header) or (None if is_same else "its method")

    def _is_earlier_form(self, header: dict[str, Any]) -> bool:
        """Earlier releases drew another graph or sample, whose answers are estimates as good."""
        form, old = self.header.get("form", ""), header["objective"]
        if form.startswith("graph"):
            return header.get("form") == form.replace("graph 2", "graph 1")
        return bool(form) and "form" not in header and "arguments" in old

    def can_be_checked(self, header: dict[str, Any]) -> bool:
        """Whether the run could ask the section's answers again before it starts.

        A graph is not built by then, and an earlier release's sample was another. The Euclidean
        samples of release f3c3c5d, whose distances could be lost, fail the check.
        """
        if "form" not in self.header:
            return True
        is_euclidean = self._own.get("stated", {}).get("of.metric") == "euclidean"
        return self.is_doubtful(header) and is_euclidean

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
