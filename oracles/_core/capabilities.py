"""What an objective may offer beyond values and gains.

An algorithm or a finishing step asks whether a capability is there, and never for a class.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaptive_engine.oracles._core.shards import Shards
from adaptive_engine.oracles._support.types import Floats, Indices

_FromState = Callable[[Any, Indices], Floats]


class CostRows(NamedTuple):
    """Some entries of each row of costs, in the order of the clients."""

    starts: Indices
    clients: np.ndarray
    costs: Floats


class ClientCosts(ABC):
    """Each client pays the least that a pick asks of it, and `unserved` at the most.

    A set is worth the ceiling minus the weighted sum of those payments. A similarity is a negative
    cost. Swaps, the Lagrangian bound and the search for a cheaper cover need only this.
    """

    n: int
    weights: Floats
    unserved: Floats
    tile: int
    """How many rows to read at once."""
    sparse: CostRows | None = None
    """Every entry below `unserved`, if those are few."""

    @abstractmethod
    def blocks(self, elements: Indices) -> Iterator[np.ndarray]:
        """The elements' rows of costs, a tile at a time."""

    def within(self, block: np.ndarray, reach: Floats) -> CostRows:
        """The block's entries that are at most their client's `reach`, and below `unserved`."""
        places = np.flatnonzero(block <= np.minimum(reach, np.nextafter(self.unserved, -np.inf)))
        edges = np.arange(len(block) + 1) * block.shape[1]
        starts, costs = np.searchsorted(places, edges), block.take(places)
        places -= np.repeat(edges[:-1], np.diff(starts))
        return CostRows(starts, places.astype(np.uint32), costs.astype(np.float64, copy=False))

    def near(self, elements: Indices, reach: Floats) -> Iterator[CostRows]:
        """As `within` for each tile. An entry has the same bits in whatever company it is read."""
        return (self.within(block, reach) for block in self.blocks(elements))


class Ceiling(NamedTuple):
    """A constant within the values, which could crowd out the digits that tell sets apart."""

    constant: float
    relative_value: Callable[[Indices], float]
    """The value minus the constant, with all its digits."""
    cost: Callable[[Indices], float] | None = None
    """The cost that a result reports, if the value is the constant minus a sum of distances."""
    error: float = 0.0
    """The share by which rounding may have moved a cost within an answer."""


class PairwiseTerms(NamedTuple):
    """A matrix over a few elements, which tells what each pick does to the others' gains."""

    among: _FromState
    log_det_weight: float = 0.0
    """If not 0, the matrix holds covariances, and a gain is a constant plus this weight times the
    log of a variance. Otherwise it holds distances, and the best pick is the farthest."""


class Gradient(NamedTuple):
    """For the quality of the best fit on a set of features."""

    fit: Callable[[Any, Indices], tuple[Floats, Any]]
    """The values and fits of the set plus each prefix of a sequence; of the set, if it is empty."""
    at: _FromState
    """From fits and columns, a row for each fit. An entry that is only rounding error is 0."""
    quadratic: _FromState | None = None
    """The answer to `Quadratic`, for least squares."""
    rows: int = 0
    """Of the data, which sets the price of `quadratic`."""
    costly_fits: bool = False
    """Whether a fit takes longer than its gradient over many columns."""


class Demand(NamedTuple):
    """What a cover takes its share of."""

    total: float
    """The value if every client were served in full."""
    clients: int
    out_of_reach: int = 0
    """The clients that all elements together do not serve in full."""
    is_reached: bool = False
    """Whether all elements together are known to be worth `total`."""


class Approximation(NamedTuple):
    """A term that the run asks in the place of a stated facility location."""

    statement: Any
    factor: float = 1.0
    install: Callable[..., None] | None = None
    """Takes the graph of neighbours, if the run must build one before it asks the term."""
    n_neighbors: int | None = None
    task: Any = None


class Capabilities(NamedTuple):
    """Those that take work to find out are functions."""

    client_costs: Callable[[], ClientCosts | None] = lambda: None
    demand: Callable[[], Demand | None] = lambda: None
    ceiling: Ceiling | None = None
    pairwise: PairwiseTerms | None = None
    gradient: Gradient | None = None
    preferences: _FromState | None = None
    """Among candidates that gain alike, the one with the highest score is the most sensible."""
    own_worths: Floats | None = None
    """What each element is worth in any set."""
    shards: Shards | None = None
    approximations: tuple[Approximation, ...] = ()
    exact_gains: Callable[[Indices], Floats] | None = None
    """Along a sequence, the gains of the terms that are no `approximations`."""
