"""A Lagrangian bound, with a multiplier for each client."""

import copy
from collections.abc import Callable

import numpy as np

from adaptive_engine.algorithms._core.protocol import Rounds
from adaptive_engine.algorithms._core.subgradient import Ascent
from adaptive_engine.oracles._constraints.linear import SIZE, Totals
from adaptive_engine.oracles._core.minimums import earlier_in_group
from adaptive_engine.oracles._serving.queries import Assignment, Offers, Savings
from adaptive_engine.oracles._support.types import Floats, Indices, Selection

STEPS = 80
_FIRST_STEP_SIZE, _LAST_STEP_SIZE, _MOMENTUM = 0.15, 0.008, 0.88
_SOONEST, _LATEST = 5, 20  # steps between two passes over all the elements
_CORE_PER_PICK, _SMALLEST_CORE = 6, 192
_MEMORY = 0.95  # of the shares
_FORGOTTEN = 0.01
_ROUNDING = 1e-12


class Relaxation:
    """Bounds the cost of every feasible set from below.

    A client pays at least its multiplier, minus what each pick saves it below that. So no set costs
    less than the sum of the multipliers minus the most that a feasible set saves, and savings add
    up. The best savers are found exactly under a size limit and one partition into groups. Each
    further limit has a price that is charged to the elements, and given back. Any multipliers and
    prices give a valid bound, and subgradient steps improve them.
    """

    def __init__(
        self, totals: Totals, usable: Indices, near: Assignment, prove: Callable[[float], None]
    ) -> None:
        self._totals, self._usable, self._prove, self._anchor = totals, usable, prove, near.picks
        self._weights, self._unserved = near.weights, near.unserved
        self._multipliers, self._prices = near.first, np.zeros(len(totals.most))
        self.least_cost = -np.inf
        self.shares = np.zeros(len(totals.into))
        """How often each element has lately been among the best savers."""
        self.core = usable
        """The elements that are near to being among them."""
        self._savings = np.zeros(0)
        self._groups = totals.into[:, totals.partition]
        self._priced = totals.of(usable) > totals.most
        self._priced[self._groups] = False
        self._priced[SIZE] &= totals.free_places + totals.least[1:].sum() > totals.most[SIZE]
        self._near: Assignment | None = near

    def improve(self, steps: int, enough: float, forced: Selection = ()) -> Rounds[None]:
        """Two rounds a step, in steps that shrink, or until it proves a cost of `enough`.

        With `forced` elements it is about the sets that hold them, and so proves nothing.
        """
        totals = self._totals
        if self._near is not None:
            yield from self._evaluate(forced, self._usable)
            self._aim(self._near)
        of_clients = Ascent(self._scales, _MOMENTUM, -np.inf, self._unserved)
        of_limits = Ascent(self._price_scales, _MOMENTUM)
        last_step_size = _LAST_STEP_SIZE * min(STEPS / steps, 1) ** 2
        steps = max(int(steps * min(len(self.shares) / STEPS, 1)), _SOONEST)  # few need fewer
        for step, step_size in enumerate(
            np.geomspace(_FIRST_STEP_SIZE, last_step_size, steps), 1 - steps
        ):
            if self.least_cost >= enough:
                break
            # Most elements are far from the best savers, and are looked at only now and then.
            period = min(max(len(self._usable) // (2 * len(self.core) + 1), _SOONEST), _LATEST)
            whole = step % period == 0 or step < _SOONEST - steps
            best = yield from self._evaluate(forced, self._usable if whole else self.core)
            self.shares *= _MEMORY
            self.shares[best] += 1 - _MEMORY
            offers = yield Offers(self._anchor, best, self._multipliers)
            self._multipliers = of_clients.step(self._multipliers, 1 - offers, step_size)
            if self._priced.any():
                excess = np.minimum(totals.of(best) / np.maximum(totals.most, 1e-300) - 1, 1)
                self._prices = of_limits.step(self._prices, excess, step_size)

    def within(self, elements: Indices) -> "Relaxation":
        """A copy that knows no other elements, and so proves nothing."""
        twin = copy.copy(self)
        twin._usable = twin.core = elements
        twin._prove, twin.shares = lambda bound: None, np.zeros_like(self.shares)
        return twin

    def _aim(self, near: Assignment) -> None:
        """Start where each pick saves about what a place is worth, and scale the steps by that."""
        totals, k, self._near = self._totals, len(near.picks), None
        losses, masses = near.losses(), np.bincount(near.owner, near.weights, k + 1)
        needed, savings = np.sort(losses[:k][losses[:k] > 0]), self._savings
        worth = needed[len(needed) // 4] if len(needed) else savings.max(initial=0)
        shares = worth / np.maximum(losses, max(worth, 1e-300))
        self._multipliers = near.first + shares[near.owner] * (near.second - near.first)
        self._multipliers = np.minimum(self._multipliers, self._unserved)
        masses[k] = masses.sum() / max(k, 1)
        self._scales = worth / np.maximum(masses, 1e-300)[near.owner]
        counted = totals._replace(amounts=np.sign(totals.amounts))
        members = near.picks or self._usable
        typical = totals.of(members) / np.maximum(counted.of(members), 1)
        self._price_scales = self._priced * worth / np.where(typical > 0, typical, 1)

    def _evaluate(self, forced: Selection, asked: Indices) -> Rounds[Indices]:
        """The best savers at the present multipliers and prices."""
        totals = self._totals
        savings = yield Savings(self._anchor, asked, self._multipliers)
        size = self._weights @ np.abs(self._multipliers)
        if refund := self._prices @ totals.most:
            savings = savings - (self._prices[totals.into] * totals.amounts).sum(axis=1)[asked]
        ranks = np.zeros(len(self.shares))
        ranks[asked] = self._savings = savings
        by_element = ranks.copy()
        ranks[list(forced)] = np.inf
        best = self._best_savers(ranks)
        saved = by_element[best].sum() + refund
        cost = self._weights @ self._multipliers - saved - _ROUNDING * (size + abs(saved) + refund)
        if asked is not self._usable:
            return best
        count = _SMALLEST_CORE + _CORE_PER_PICK * len(best)
        in_core = self.shares > _FORGOTTEN
        in_core[best] = in_core[asked[np.argsort(-savings)[:count]]] = True
        self.core = self._usable if 2 * in_core.sum() > len(asked) else in_core.nonzero()[0]
        if cost > self.least_cost:
            self.least_cost = cost
            if not forced:
                self._prove(-float(cost))
        return best

    def _best_savers(self, ranks: Floats) -> Indices:
        totals, best = self._totals, (ranks > 0).nonzero()[0]
        if not totals.partition:
            spare = len(best) - totals.free_places
            return best[ranks[best].argpartition(spare - 1)[spare:]] if spare > 0 else best
        best = best[np.argsort(-ranks[best])]
        groups = self._groups[best]
        places = earlier_in_group(groups)
        reserved = places < totals.least[groups]
        free = ~reserved & (places < totals.most[groups])
        return best[reserved | (free & (free.cumsum() <= totals.free_places))]
