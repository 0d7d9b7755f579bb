"""What cannot fit is refused before it is allocated, with the size that it needs."""

import numpy as np
import pytest

from adaptive_engine import oracles
from adaptive_engine.oracles import _memory

HUGE = 10**6


def never_stored(value):
    return np.broadcast_to(value, (HUGE, HUGE))


@pytest.mark.parametrize(
    "make",
    [
        lambda: oracles.FeatureBased(never_stored(np.int8(1))),
        lambda: oracles.FeatureBased(never_stored(1.0)),
        lambda: oracles.GraphCut(np.ones((HUGE, 1)), metric="cosine"),
        lambda: oracles.DisparitySum(np.ones((HUGE, 1))).value(np.arange(HUGE)),
    ],
    ids=["conversion", "copy", "similarities", "distances"],
)
def test_too_large(make):
    with pytest.raises(MemoryError, match=r"needs [\d.]+ TiB, but .* is available; \w+"):
        make()


def test_a_limit_on_the_address_space_counts(monkeypatch):
    import psutil

    if not hasattr(psutil.Process, "rlimit"):
        pytest.skip("the system has no such limit")
    limit = psutil.Process().memory_info().vms + 2**27
    monkeypatch.setattr(psutil.Process, "rlimit", lambda self, kind: (limit, limit))
    assert _memory.available_bytes() <= 2**28
