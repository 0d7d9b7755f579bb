"""The same jobs as a user writes them for us, for apricot, submodlib and scikit-learn.

Each call starts from the same input and returns the picks. Libraries load inside the calls, so
that a cold time includes them.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from harness import (
    closed_neighbourhoods,
    clustered_points,
    read_graph,
    skewed_graph,
    sparse_regression,
)
from scipy import sparse

APRICOT = ("lazy", "two-stage", "naive", "approximate-lazy", "stochastic")
SUBMODLIB = ("LazyGreedy", "NaiveGreedy", "LazierThanLazyGreedy", "StochasticGreedy")


class Job(NamedTuple):
    load: Callable
    objective: Callable
    peers: dict[str, Callable]
    k: int = 200


def ours(job, data, k):
    import adaptive_engine as ae

    return ae.maximize(job.objective(ae.oracles, data), k).selected


def apricot(selector, prepare=lambda data: data, **options):
    def call(optimizer, data, k):
        import apricot

        model = getattr(apricot, selector)(k, optimizer=optimizer, random_state=0, **options)
        return model.fit(prepare(data)).ranking

    return {f"apricot {name}": functools.partial(call, name) for name in APRICOT}


def submodlib(build):
    def call(optimizer, data, k):
        import submodlib

        picks = build(submodlib, data).maximize(k, optimizer=optimizer, show_progress=False)
        return [index for index, _ in picks]

    return {f"submodlib {name}": functools.partial(call, name) for name in SUBMODLIB}


def cosines(points):
    unit = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)
    return unit @ unit.T.copy()


def as_old_csr(graph):
    """The peers take only SciPy's matrix class, with 32-bit indices."""
    parts = graph.data, graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return sparse.csr_matrix(parts, shape=graph.shape)


def precomputed(load, k=200):
    peers = apricot("FacilityLocationSelection", metric="precomputed") | submodlib(
        lambda lib, S: lib.FacilityLocationFunction(len(S), "dense", separate_rep=False, sijs=S)
    )
    return Job(load, lambda oracles, S: oracles.FacilityLocation(S, "precomputed"), peers, k)


def from_features(load, k=200):
    # apricot's own "cosine" is squared, which is another objective, and slower.
    peers = apricot("FacilityLocationSelection", cosines, metric="precomputed") | submodlib(
        lambda lib, X: lib.FacilityLocationFunction(len(X), "dense", data=X, metric="cosine")
    )
    return Job(load, lambda oracles, X: oracles.FacilityLocation(X, "cosine"), peers, k)


def feature_based(load, k=200):
    # submodlib rescales the columns first, which is another objective.
    peers = apricot("FeatureBasedSelection", concave_func="sqrt")
    return Job(load, lambda oracles, X: oracles.FeatureBased(X), peers, k)


def log_det(load, k=200):
    peers = submodlib(lambda lib, K: lib.LogDeterminantFunction(len(K), "dense", 1, sijs=K))
    return Job(load, lambda oracles, K: oracles.LogDet(K, ridge=1), peers, k)


def coverage(load, k=200):
    def set_cover(lib, graph):
        sets = [set(row.tolist()) for row in np.split(graph.indices, graph.indptr[1:-1])]
        return lib.SetCoverFunction(graph.shape[0], sets, graph.shape[1])

    peers = apricot("MaxCoverageSelection") | submodlib(set_cover)
    return Job(
        lambda: as_old_csr(closed_neighbourhoods(load())),
        lambda oracles, graph: oracles.Coverage(graph),
        peers,
        k,
    )


def cut(load, k=200):
    def graph_cut(lib, graph):
        most = int(np.diff(graph.indptr).max())
        return lib.GraphCutFunction(graph.shape[0], "sparse", 1, ggsijs=graph, num_neighbors=most)

    peers = apricot("GraphCutSelection", metric="precomputed") | submodlib(graph_cut)
    return Job(lambda: as_old_csr(load()), lambda oracles, graph: oracles.GraphCut(graph), peers, k)


def least_squares(load, k=200):
    def pursuit(data, k):
        from sklearn.linear_model import OrthogonalMatchingPursuit

        return np.flatnonzero(OrthogonalMatchingPursuit(n_nonzero_coefs=k).fit(*data).coef_)

    peers = {"scikit-learn OMP": pursuit}
    return Job(load, lambda oracles, data: oracles.LeastSquares(*data), peers, k)


def digits():
    from sklearn.datasets import load_digits

    return load_digits().data


def labelled_digits():
    """Standardised, or scikit-learn's OMP would favour the pixels that vary most."""
    from sklearn.datasets import load_digits
    from sklearn.preprocessing import scale

    images, labels = load_digits(return_X_y=True)
    return scale(images), labels.astype(float)


def diabetes():
    from sklearn.datasets import load_diabetes

    return load_diabetes(return_X_y=True)


def films(folder):
    """A row of ratings for each film."""
    table = np.loadtxt(folder / "movielens/ratings.csv", delimiter=",", skiprows=1)
    users, rows = (np.unique(table[:, column], return_inverse=True)[1] for column in (0, 1))
    return sparse.coo_array((table[:, 2], (rows, users))).toarray()


def jobs(folder):
    generated = {
        "facility location, 10,000 precomputed": precomputed(
            lambda: cosines(clustered_points(10_000))
        ),
        "facility location, 10,000 x 64, cosine": from_features(lambda: clustered_points(10_000)),
        "feature-based, 200,000 x 64": feature_based(lambda: clustered_points(200_000)),
        "log-determinant, 4,000": log_det(lambda: cosines(clustered_points(4_000))),
        "coverage, 100,000 nodes": coverage(lambda: skewed_graph(100_000)),
        "graph cut, 100,000 nodes": cut(lambda: skewed_graph(100_000)),
        "least squares, 2,000 x 20,000": least_squares(
            lambda: sparse_regression(2000, 20_000, 200)
        ),
        "facility location, digits": from_features(digits),
        "log-determinant, digits": log_det(lambda: cosines(digits())),
        "feature-based, digits": feature_based(digits),
        "facility location, 10 of 200 digits": from_features(lambda: digits()[:200], k=10),
        "facility location, 5 of 50 digits": from_features(lambda: digits()[:50], k=5),
        "the same 5 of 50, precomputed": precomputed(lambda: cosines(digits()[:50]), k=5),
        "log-determinant, 10 of 200 digits": log_det(lambda: cosines(digits()[:200]), k=10),
        "graph cut, 10 of 200 nodes": cut(lambda: skewed_graph(200), k=10),
        "least squares, 5 of diabetes' 10": least_squares(diabetes, k=5),
        "least squares, 20 of digits' 64": least_squares(labelled_digits, k=20),
        "least squares, 20 of 100, 20,000 rows": least_squares(
            lambda: sparse_regression(20_000, 100, 20), k=20
        ),
    }
    if folder is None:
        return generated
    return generated | {
        "facility location, MovieLens": from_features(lambda: films(folder)),
        "feature-based, MovieLens": feature_based(lambda: films(folder)),
        "coverage, CA-GrQc": coverage(lambda: read_graph(folder / "snap/CA-GrQc.txt")),
        "coverage, wiki-Vote": coverage(lambda: read_graph(folder / "snap/wiki-Vote.txt")),
        "graph cut, Facebook": cut(lambda: read_graph(folder / "snap/facebook_combined.txt")),
    }
