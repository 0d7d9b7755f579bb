"""Values and greedy rankings against apricot's and submodlib's, on the same similarities.

Needs the `bench` extra. Exits with an error if anything disagrees.
"""

import sys

import apricot
import harness
import numpy as np
import submodlib
from scipy import sparse
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles

N, PICKS, SETS = 300, 30, 50
RNG = np.random.default_rng(0)
ITEMS = harness.clustered_points(N + 9, features=16)
X, V, Q, P = ITEMS[:N], slice(N), slice(N, N + 4), slice(N + 4, None)
# Rounded as submodlib stores it, so that both sides start from the same numbers.
K = np.exp(-cdist(ITEMS, ITEMS, "sqeuclidean") / 16).astype(np.float32).astype(np.float64)
S = np.ascontiguousarray(K[V, V])
COVERS, WORTH = RNG.random((N, 400)) < 0.01, RNG.random(400)
CHANCES = RNG.random((N, 400)) * COVERS
ETA, NU = 0.8, 0.7


def apricot_cases():
    """A name, our objective, their selector, and the data to fit it on."""
    naive = {"n_samples": PICKS, "optimizer": "naive"}
    given = {**naive, "metric": "precomputed"}
    neighbours = sparse.csr_matrix(S * (S > 0.1))
    for name, data, metric in [
        ("facility location", S, "precomputed"),
        ("facility location, sparse", neighbours, "precomputed"),
        ("facility location, euclidean", X, "euclidean"),
    ]:
        theirs = apricot.FacilityLocationSelection(**naive, metric=metric)
        yield name, oracles.FacilityLocation(data, metric), theirs, data
    for alpha in (1, 3):
        theirs = apricot.GraphCutSelection(**given, alpha=alpha)
        yield f"graph cut, alpha {alpha}", alpha * oracles.GraphCut(S, 1 / alpha), theirs, S
    theirs = apricot.SaturatedCoverageSelection(**given, alpha=0.1)
    yield "saturated coverage", oracles.SaturatedCoverage(S, "precomputed"), theirs, S
    theirs = apricot.SumRedundancySelection(**given)
    yield "sum redundancy", oracles.SumRedundancy(S, "precomputed"), theirs, S
    for concave in ("sqrt", "log", "sigmoid"):
        theirs = apricot.FeatureBasedSelection(**naive, concave_func=concave)
        yield f"feature-based, {concave}", oracles.FeatureBased(X, concave), theirs, X
    for threshold in (1.0, 2.0):
        ours = oracles.Coverage(COVERS, threshold=threshold)
        theirs = apricot.MaxCoverageSelection(**naive, threshold=threshold)
        yield f"max coverage, threshold {threshold:g}", ours, theirs, COVERS.astype(float)
    parts = [apricot.FeatureBasedSelection(PICKS, concave) for concave in ("sqrt", "log")]
    theirs = apricot.MixtureSelection(**naive, functions=parts, weights=np.array([1.0, 3.0]))
    yield "mixture", oracles.FeatureBased(X) + 3 * oracles.FeatureBased(X, "log"), theirs, X


def submodlib_cases():
    """A name, our objective, and their function."""
    dense = {"n": N, "mode": "dense", "sijs": S}
    yield (
        "facility location",
        oracles.FacilityLocation(S, "precomputed"),
        submodlib.FacilityLocationFunction(**dense, separate_rep=False),
    )
    yield (
        "graph cut",
        oracles.GraphCut(S, 0.4),
        submodlib.GraphCutFunction(N, "dense", 0.4, separate_rep=False, ggsijs=S),
    )
    yield (
        "log-determinant",
        oracles.LogDet(S, ridge=1),
        submodlib.LogDeterminantFunction(**dense, lambdaVal=1),
    )
    yield (
        "log-determinant from features",
        oracles.LogDet(X, "rbf", ridge=1),
        submodlib.LogDeterminantFunction(**dense, lambdaVal=1),
    )
    yield (
        "feature-based",
        oracles.FeatureBased((X - X.min(axis=0)) / np.ptp(X, axis=0), "log"),
        submodlib.FeatureBasedFunction(N, X.tolist(), X.shape[1], sparse=False),
    )
    sets = [set(np.flatnonzero(row).tolist()) for row in COVERS]
    yield (
        "set cover",
        oracles.Coverage(COVERS, WORTH),
        submodlib.SetCoverFunction(N, sets, len(WORTH), WORTH.tolist()),
    )
    yield (
        "probabilistic set cover",
        oracles.ProbabilisticCoverage(CHANCES, WORTH),
        submodlib.ProbabilisticSetCoverFunction(N, CHANCES.tolist(), len(WORTH), WORTH.tolist()),
    )
    yield (
        "disparity sum",
        oracles.DisparitySum(1 - S, "precomputed"),
        submodlib.DisparitySumFunction(**dense),
    )
    yield (
        "disparity min",
        oracles.DisparityMin(1 - S, "precomputed"),
        submodlib.DisparityMinFunction(**dense),
    )


def guided_cases():
    """submodlib has a column for each query or private item, where we have a row."""
    ours, theirs = {"data": S, "metric": "precomputed"}, {"n": N, "data_sijs": S}
    query = {"query": K[Q, V], "query_weight": ETA}
    private = {"private": K[P, V], "private_weight": NU}
    links = {"num_queries": 4, "query_sijs": K[V, Q]}
    their_query = {**links, "magnificationEta": ETA}
    their_private = {"num_privates": 5, "private_sijs": K[V, P], "privacyHardness": NU}
    yield (
        "facility location MI",
        oracles.GuidedFacilityLocation(**ours, **query),
        submodlib.FacilityLocationMutualInformationFunction(**theirs, **their_query),
    )
    yield (
        "facility location CG",
        oracles.GuidedFacilityLocation(**ours, **private),
        submodlib.FacilityLocationConditionalGainFunction(**theirs, **their_private),
    )
    yield (
        "facility location CMI",
        oracles.GuidedFacilityLocation(**ours, **query, **private),
        submodlib.FacilityLocationConditionalMutualInformationFunction(
            **theirs, **their_query, **their_private
        ),
    )
    yield (
        "facility location variant MI",
        oracles.FacilityLocation(K[V, Q], "precomputed")
        + ETA * oracles.Modular(K[V, Q].max(axis=1)),
        submodlib.FacilityLocationVariantMutualInformationFunction(
            N, **links, queryDiversityEta=ETA
        ),
    )
    yield (
        "concave over modular",
        oracles.FeatureBased(K[V, Q], "log") + ETA * oracles.Modular(np.log1p(K[V, Q].sum(axis=1))),
        submodlib.ConcaveOverModularFunction(N, **links, queryDiversityEta=ETA),
    )
    yield (
        "graph cut MI",
        oracles.GuidedGraphCut(**ours, query=K[Q, V]),
        submodlib.GraphCutMutualInformationFunction(N, **links),
    )
    yield (
        "graph cut CG",
        oracles.GuidedGraphCut(**ours, penalty=0.4, **private),
        submodlib.GraphCutConditionalGainFunction(**theirs, lambdaVal=0.4, **their_private),
    )
    theirs["lambdaVal"] = 1
    their_query["query_query_sijs"], their_private["private_private_sijs"] = K[Q, Q], K[P, P]
    ours = {"data": X, "metric": "rbf"}
    query["query"], private["private"] = ITEMS[Q], ITEMS[P]
    yield (
        "log-determinant MI",
        oracles.GuidedLogDet(**ours, **query),
        submodlib.LogDeterminantMutualInformationFunction(**theirs, **their_query),
    )
    yield (
        "log-determinant CG",
        oracles.GuidedLogDet(**ours, **private),
        submodlib.LogDeterminantConditionalGainFunction(**theirs, **their_private),
    )
    yield (
        "log-determinant CMI",
        oracles.GuidedLogDet(
            S, "precomputed", **query | {"query": K[Q]}, **private | {"private": K[P]}
        ),
        submodlib.LogDeterminantConditionalMutualInformationFunction(
            **theirs, **their_query, **their_private, query_private_sijs=K[Q, P]
        ),
    )


def difference(ours, theirs):
    """The largest, as a share of the largest value."""
    return np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max()


def against_apricot():
    for name, objective, selector, data in apricot_cases():
        ranking = selector.fit(data).ranking
        values = [objective.value(ranking[: end + 1]) for end in range(PICKS)]
        result = ae.maximize(objective, PICKS, algorithm="greedy", fill=True)
        same = int(np.cumprod(result.selected == ranking).sum())
        error = difference(values, np.cumsum(selector.gains))
        yield name, f"{error:.0e}", f"{same} of {PICKS}", error < 1e-9 and same == PICKS


def against_submodlib():
    sets = [RNG.choice(N, RNG.integers(1, PICKS + 1), replace=False) for _ in range(SETS)]
    for name, objective, function in [*submodlib_cases(), *guided_cases()]:
        values = [objective.value(picks) for picks in sets]
        error = difference(values, [function.evaluate(set(picks.tolist())) for picks in sets])
        yield name, f"{error:.0e}", error < 1e-5  # it computes in float32


if __name__ == "__main__":
    harness.parser(__doc__).parse_args()
    first = list(against_apricot())
    harness.print_table(["apricot", "difference in value", "same picks", "agrees"], first)
    second = list(against_submodlib())
    harness.print_table(["submodlib", "difference in value", "agrees"], second)
    if failed := [row[0] for row in first + second if not row[-1]]:
        sys.exit(f"disagreement: {', '.join(failed)}")
