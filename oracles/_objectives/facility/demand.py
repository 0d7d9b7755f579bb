"""What a cover of a facility location takes its share of."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._core.capabilities import Demand

_GLIMPSE = 128, 2048  # elements and clients
_FAR_SHARE = 0.02  # of the rows, which may be outliers
_SWAMPED = 3.0  # the largest distance, over the largest without the outliers


def demand_of(statement: Any, farthest: float | None) -> Demand | None:
    """None unless the value of all elements is known. Refuses a constant that outliers make."""
    metric, (n, clients) = statement.metric, statement.shape
    if farthest and metric.worst is None and n and clients:
        usual = _largest_without_outliers(statement.glimpse(_GLIMPSE))
        if farthest > _SWAMPED**metric.power * usual > 0:
            raise ValueError(
                "a few far rows or missing routes make this value mostly a constant, which any "
                "pick reaches, so a share of it says little; say how near a pick must be with "
                "Coverage.within, or drop those rows"
            )
    if not statement.serves_itself:
        return None
    weights, is_void = statement.rows.weights, statement.unservable()
    return Demand(
        (metric.worst or farthest or 0.0) * float(weights[~is_void].sum()), clients, is_reached=True
    )


def _largest_without_outliers(costs: np.ndarray) -> float:
    for _ in range(2):  # the farthest elements, and then the farthest clients
        order = np.argsort(np.median(costs, axis=1))
        costs = costs[order[: len(order) - (len(order) > 3) * int(1 + _FAR_SHARE * len(order))]].T
    return float(costs.max(initial=0, where=np.isfinite(costs)))
