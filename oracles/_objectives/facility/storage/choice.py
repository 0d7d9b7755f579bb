"""The table of the ways to store costs, and which of them `auto` takes."""

import math

import numpy as np

from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.statement import MOST_EXACT_PAIRS, RowsInMemory
from adaptive_engine.oracles._objectives.facility.storage.bands import Bands
from adaptive_engine.oracles._objectives.facility.storage.base import Settings, Storage
from adaptive_engine.oracles._objectives.facility.storage.blocks import Blocks
from adaptive_engine.oracles._objectives.facility.storage.graph import NeighborGraph
from adaptive_engine.oracles._objectives.facility.storage.matrix import StoredMatrix
from adaptive_engine.oracles._objectives.facility.storage.sample import SAMPLE_SIZE, Sample
from adaptive_engine.oracles._support.memory import available_bytes, describe_bytes

METHODS: dict[str, type[Storage]] = {
    "matrix": StoredMatrix,
    "blocks": Blocks,
    "sample": Sample,
    "neighbors": NeighborGraph,
}

# These trade exactness for time and memory. They suit runs of under a minute on two cores.
_FEW_PAIRS = 1 << 25
_LARGEST_MATRIX = 1 << 30  # bytes
_MOST_EXACT_WORK = 2.0**40  # multiplications, roughly
_FEWEST_CLIENTS_PER_PICK = 10  # with fewer, rounds are many, and the graph loses next to nothing


def exact_method(statement: RowsInMemory) -> tuple[str, Settings]:
    """It depends on the data alone, since the methods round differently."""
    pairs = statement.shape[0] * statement.shape[1]
    dtype = statement.metric.dtype(statement.points, statement.clients)
    if pairs <= _FEW_PAIRS:
        return "matrix", Settings(dtype)
    stored = np.dtype(np.float32) if statement.metric.name == "cosine" else dtype
    if pairs * stored.itemsize > _LARGEST_MATRIX:
        size = describe_bytes(pairs * dtype.itemsize)
        note = f"similarities are computed in blocks; stored, they would take {size}"
        return "blocks", Settings(dtype, notes=(note,))
    note = "cosines are stored in single precision; method='matrix' keeps double"
    return "matrix", Settings(stored, notes=(note,) * (stored != dtype))


def made(
    method: str,
    statement: RowsInMemory,
    settings: Settings,
    *,
    is_auto: bool,
    task: Task | None = None,
) -> Storage:
    kind, pairs = METHODS[method], statement.shape[0] * statement.shape[1]
    is_large = kind is StoredMatrix and is_auto and pairs > _FEW_PAIRS
    if is_large and pairs * settings.dtype.itemsize > available_bytes() / 2:
        note = "little memory is free, so most similarities are computed again as they are needed"
        kind, settings = Bands, settings._replace(notes=(*settings.notes, note))
    storage = kind.of(statement, settings, task)
    storage.notes += settings.notes
    return storage


def approximate_method(statement: RowsInMemory, task: Task) -> str | None:
    """For data whose matrix is too large to store. None if exact gains are still affordable."""
    n, clients = statement.shape
    could_be_exact = n * clients <= MOST_EXACT_PAIRS
    if clients <= SAMPLE_SIZE or (could_be_exact and task.wants_proof):
        return None
    # Exact gains take a pass over all pairs, and about one more as the picks double.
    work = n * clients * statement.metric.effort(statement.points) * math.log2(2 + task.picks)
    are_many = _FEWEST_CLIENTS_PER_PICK * task.picks > clients
    if task.may_link and (not could_be_exact or work > _MOST_EXACT_WORK or are_many):
        return "neighbors"
    return "sample" if task.may_sample and not could_be_exact else None
