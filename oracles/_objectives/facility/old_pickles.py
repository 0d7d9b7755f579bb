"""Read a `FacilityLocation` as releases up to b8ce75b pickled it."""

from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.location_metrics import metric_named
from adaptive_engine.oracles._objectives.facility.given import GivenMatrix
from adaptive_engine.oracles._objectives.facility.statement import RowsInMemory
from adaptive_engine.oracles._objectives.facility.storage.base import Settings
from adaptive_engine.oracles._objectives.facility.storage.blocks import Blocks
from adaptive_engine.oracles._objectives.facility.storage.matrix import StoredMatrix
from adaptive_engine.oracles._objectives.facility.storage.sample import Sample
from adaptive_engine.oracles._support.checks import as_dense


def migrated(old: dict[str, Any]) -> dict[str, Any]:
    """Today's attributes. Those of a user's subclass stay."""
    name, weights, computed = old.get("_metric"), old.get("_client_weights"), old.get("_computed")
    statement: Any
    if "_floor" in old and computed is not None:
        statement, new = _from_lifted_rows(old)
    elif name in (None, "precomputed", "distances"):  # release f3c3c5d stored only similarities
        farthest = old["_start"][0] if name == "distances" else None
        statement = GivenMatrix(old["_matrix"], farthest, weights)
        new = {"_method": "matrix", "_settings": Settings(), "_storage": statement.stored()}
    else:
        statement = RowsInMemory(
            metric_named(name, old["_gamma"]), old["_points"], old["_clients"], weights
        )
        new = _stored_as_before(old, statement)
    ours = ("_matrix", "_computed", "_points", "_clients", "_tile", "_seconds_per_query")
    return (
        {key: part for key, part in old.items() if key not in ours}
        | new
        | {"_statement": statement}
    )


def _stored_as_before(old: dict[str, Any], statement: RowsInMemory) -> dict[str, Any]:
    metric = statement.metric
    settings = Settings(
        metric.dtype(statement.points, statement.clients), None, old["_n_neighbors"]
    )
    if old.get("_adapts"):
        return {"_method": "neighbors" if old["_asks_for_graph"] else "auto", "_settings": settings}
    if (computed := old.get("_computed")) is None:
        farthest = old["_start"][0] if metric.has_cost else None
        storage = StoredMatrix(statement, old["_matrix"], farthest, statement.weights)
        return {"_method": "matrix", "_settings": settings, "_storage": storage}
    method, kind = ("sample", Sample) if old.get("_is_estimate") else ("blocks", Blocks)
    settings = settings._replace(sample_size=computed.shape[1] if kind is Sample else None)
    farthest = old["_start"][0] + metric.stored_offset
    stored = kind(statement, computed, farthest, old["_weights"])
    return {"_method": method, "_settings": settings, "_storage": stored}


def _from_lifted_rows(old: dict[str, Any]) -> tuple[RowsInMemory, dict[str, Any]]:
    """Release f3c3c5d kept its clients only in panels for products, and of a sample no others."""
    computed = vars(old["_computed"])
    clients, gamma = np.vstack([as_dense(panel).T for panel in computed["_panels"]]), 1.0
    if computed["_metric"] != "cosine":
        gamma, centre = -float(clients[0, -2]), computed["_centre"]
        clients = clients[:, :-2] / (2 * gamma) + (0 if centre is None else centre)
    weights = np.full(len(clients), old["_scale"])
    metric = metric_named(computed["_metric"], gamma)
    statement = RowsInMemory(metric, computed["_points"], clients, weights)
    method, kind = ("sample", Sample) if old.get("_is_estimate") else ("blocks", Blocks)
    storage = kind.serving(statement, clients, weights, computed["dtype"])
    return statement, {
        "_method": method,
        "_settings": Settings(computed["dtype"]),
        "_storage": storage,
    }
