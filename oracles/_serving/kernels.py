"""Loops over `CostRows`. Each takes the three arrays, and the numbers of the rows to read."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._support.jit import kernel


@kernel()
def least_above(block: Any, multipliers: Any, least: Any) -> None:
    """Keep each column's least entries above its multiplier, in rising order."""
    last = len(least) - 1
    for row in range(len(block)):
        for client in range(len(multipliers)):
            cost, at = block[row, client], last
            if cost < least[last, client] and cost > multipliers[client]:
                while at and cost < least[at - 1, client]:
                    least[at, client] = least[at - 1, client]
                    at -= 1
                least[at, client] = cost


@kernel()
def rank_picks(
    starts: Any,
    clients: Any,
    costs: Any,
    rows: Any,
    offset: int,
    first: Any,
    second: Any,
    owner: Any,
    backup: Any,
) -> None:
    for at, row in enumerate(rows):
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            client, cost = clients[entry], costs[entry]
            if cost < first[client]:
                second[client], backup[client] = first[client], owner[client]
                first[client], owner[client] = cost, offset + at
            elif cost < second[client]:
                second[client], backup[client] = cost, offset + at


@kernel()
def price_swaps(
    starts: Any, clients: Any, costs: Any, rows: Any, weights: Any, standing: Any, width: int
) -> Any:
    """The answer to `Swaps`. `relief` is how much less each pick would be missed."""
    first, second, owner, _, losses = standing
    prices, none = np.full((len(rows), 3 + 2 * width), -np.inf), len(losses) - 1
    relief, met_by = np.zeros(none + 1), np.full(none + 1, -1)
    met, near = np.empty(none + 2, np.intp), np.empty(len(first) + 1, np.uintp)
    for at, row in enumerate(rows):
        count = picks = 0
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            near[count] = entry  # without a branch, which would often be guessed wrong
            count += costs[entry] < second[clients[entry]]
        gain = most = 0.0
        best_client = np.intp(-1)
        for place in range(count):
            client, cost = clients[near[place]], costs[near[place]]
            kept, holder = max(cost, first[client]), np.uintp(owner[client])
            saved = weights[client] * (kept - cost)
            gain += saved
            best_client, most = (np.intp(client) if saved > most else best_client), max(most, saved)
            relief[holder] += weights[client] * (second[client] - kept)
            met[picks] = holder
            picks += met_by[holder] != at
            met_by[holder] = at
        closest, most = none, 0.0
        for place in range(picks):
            pick, slot = met[place], 1 + 2 * width
            eased, relief[pick] = relief[pick], 0.0
            if eased > most:
                closest, most = pick, eased
            change = gain + (eased - losses[pick])
            if eased > 0 and change > prices[at, slot + 1]:
                while slot > 3 and change > prices[at, slot - 1]:
                    prices[at, slot] = prices[at, slot - 2]
                    prices[at, slot + 1] = prices[at, slot - 1]
                    slot -= 2
                prices[at, slot], prices[at, slot + 1] = pick, change
        prices[at, 0], prices[at, 1], prices[at, 2] = gain, best_client, closest
    return prices


@kernel()
def savings(
    starts: Any, clients: Any, costs: Any, rows: Any, weights: Any, multipliers: Any
) -> Any:
    totals = np.empty(len(rows))
    for at, row in enumerate(rows):
        total = 0.0
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            total += weights[clients[entry]] * max(multipliers[clients[entry]] - costs[entry], 0.0)
        totals[at] = total
    return totals


@kernel()
def count_offers(
    starts: Any, clients: Any, costs: Any, rows: Any, multipliers: Any, counts: Any
) -> None:
    for row in rows:
        for entry in range(np.uintp(starts[row]), np.uintp(starts[row + 1])):
            counts[clients[entry]] += costs[entry] < multipliers[clients[entry]]
