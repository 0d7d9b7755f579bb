"""How many actors a cluster has room for."""

import math
import time

from ray._private import state

_SETTLING_SECONDS = 3.0  # what a closed engine held takes a moment to show as free


def pool_size(workers: int | None, needs: dict[str, float]) -> int:
    """`workers`, or else as many as fit, each with these resources."""
    needs = {name: amount for name, amount in needs.items() if amount}
    if not needs:
        if workers is None:
            raise ValueError("workers that reserve nothing fit without end; give workers= too")
        return workers
    most = _room(state.total_resources_per_node(), needs)
    deadline = time.monotonic() + _SETTLING_SECONDS
    while True:
        free = state.available_resources_per_node()
        room = _room(free, needs)
        if room >= min(workers or most, most) or time.monotonic() > deadline:
            break
        time.sleep(0.1)
    if (workers or 1) > room:
        available = {name: sum(node.get(name, 0) for node in free.values()) for name in needs}
        raise ValueError(
            f"{workers or 1} workers were requested, with {_listed(needs)} each, but the cluster "
            f"has room for {room}: its {len(free)} nodes have {_listed(available)} free; "
            "ask for fewer or for less, or add nodes"
        )
    return workers or room


def _room(nodes: dict[str, dict[str, float]], needs: dict[str, float]) -> int:
    return sum(
        min(math.floor(node.get(name, 0) / amount + 1e-9) for name, amount in needs.items())
        for node in nodes.values()
    )


def _listed(resources: dict[str, float]) -> str:
    return ", ".join(f"{name}={amount:g}" for name, amount in resources.items())
