"""The objectives that can be built from one file."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from adaptive_engine import oracles
from adaptive_engine.oracles._geometry.similarity import MEASURES
from adaptive_engine.oracles._reading.settings import Given, only_given, refuse_given
from adaptive_engine.oracles._support.types import Floats, Matrix
from adaptive_engine.oracles._support.words import Guess


class Recipe(NamedTuple):
    make: Callable[..., oracles.Objective]
    metrics: tuple[str, ...] = ()
    """For features; the first is the default. Without any, it takes the numbers as they are."""
    given: tuple[str, ...] = ()
    """What a matrix that relates the rows to each other may hold."""
    negative: bool = False
    """Whether such a matrix, or numbers taken as they are, may be negative."""


def _modular(data: Matrix) -> oracles.Objective:
    return oracles.Modular(data.sum(axis=1))


_SIMILAR = (("euclidean", "cosine", "rbf", *MEASURES), ("precomputed", "distances"))
_KERNEL = (("rbf", "cosine", "dot", "jaccard"), ("precomputed",), True)
_APART = (("euclidean", "cosine", *MEASURES), ("distances",))

OBJECTIVES = {
    "facility-location": Recipe(oracles.FacilityLocation, *_SIMILAR),
    "feature-based": Recipe(oracles.FeatureBased),
    "coverage": Recipe(oracles.Coverage),
    "graph-cut": Recipe(oracles.GraphCut, *_SIMILAR),
    "log-det": Recipe(oracles.LogDet, *_KERNEL),
    "entropy": Recipe(oracles.Entropy, *_KERNEL),
    "d-optimality": Recipe(oracles.DOptimality, negative=True),
    "saturated-coverage": Recipe(oracles.SaturatedCoverage, *_SIMILAR),
    "probabilistic-coverage": Recipe(oracles.ProbabilisticCoverage),
    "diverse-facility-location": Recipe(oracles.DiverseFacilityLocation, *_SIMILAR),
    "disparity-sum": Recipe(oracles.DisparitySum, *_APART),
    "disparity-min": Recipe(oracles.DisparityMin, *_APART),
    "modular": Recipe(_modular, negative=True),
}
WITHIN = "coverage within --radius"
RECIPES = {**OBJECTIVES, WITHIN: Recipe(oracles.Coverage.within, *_APART)}
METRICS = ["euclidean", "cosine", "rbf", "dot", *MEASURES, "precomputed", "distances"]
_SETTINGS = (
    "gamma",
    "ridge",
    "penalty",
    "concave",
    "alpha",
    "noise",
    "method",
    "sample_size",
    "n_neighbors",
    "radius",
)
_KERNELS = ("log-det", "entropy")


def chosen_name(flags: Given, is_graph: bool) -> str:
    if flags["radius"] is not None and flags["objective"] in (None, "coverage"):
        return WITHIN
    usual = "coverage" if is_graph and not flags["metric"] else "facility-location"
    return str(flags["objective"] or usual)


def check_settings(name: str, flags: Given) -> None:
    recipe = RECIPES[name]
    takes = inspect.signature(recipe.make).parameters
    refuse_given(flags, [each for each in ("metric", *_SETTINGS) if each not in takes], name)
    if flags["metric"] not in (None, *recipe.metrics, *recipe.given):
        raise ValueError(
            f"{name} has no --metric {flags['metric']}; "
            f"it has {', '.join(recipe.metrics + recipe.given)}"
        )


def usual_metric(name: str, matrix: Matrix, notes: list[str]) -> str | None:
    recipe = RECIPES[name]
    if not recipe.metrics:
        return None
    square = matrix.shape[0] == matrix.shape[1] > 1
    if square and (name == "graph-cut" or (name in _KERNELS and _looks_symmetric(matrix))):
        notes.append("The square matrix is taken as it is; with --metric, its rows are features.")
        return "precomputed"
    if square and _looks_symmetric(matrix):
        given = " or ".join(recipe.given)
        notes.append(
            Guess(f"The matrix is symmetric; if its rows are not features, use --metric {given}")
        )
    return recipe.metrics[0]


def _looks_symmetric(matrix: Matrix) -> bool:
    row, column = matrix[:64].astype(float), matrix[:, :64].T.astype(float)
    return bool(abs(row - column).max() <= 1e-6 * abs(row).max())


def build(
    name: str,
    matrix: Matrix,
    metric: str | None,
    flags: Given,
    notes: list[str],
    weights: Floats | None,
) -> oracles.Objective:
    recipe, settings = RECIPES[name], only_given(flags, _SETTINGS)
    if metric:
        settings = {"metric": metric, **settings}
    if name in _KERNELS and metric != "precomputed":
        settings.setdefault("ridge", 1.0)  # so that near twins gain little, and not −inf
    told = "".join(f", {key.replace('_', ' ')} {value}" for key, value in settings.items())
    notes.append(f"Objective: {name}{told}.")
    if weights is not None:
        settings["weights"] = weights
    return recipe.make(matrix, **settings)
