"""The built-in objectives against plain formulas, and what they refuse."""

import tracemalloc

import instances
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.linear_model import LinearRegression

import adaptive_engine as ae
from adaptive_engine import oracles

RNG = np.random.default_rng(0)
N = 24
# Exact in float32, so that every form of the input holds the same numbers.
POINTS = np.round(RNG.standard_normal((N, 7)) * (RNG.random((N, 7)) < 0.8) * 64) / 64
COUNTS, WEIGHTS = np.abs(POINTS), np.round(instances.graph(RNG, N) * 64) / 64
DESIGN, TARGET = instances.regression(RNG, N)
DESIGN = np.round(DESIGN * (RNG.random(DESIGN.shape) < 0.6) * 64) / 64
SQUARED, COSINE = cdist(POINTS, POINTS, "sqeuclidean"), 1 - cdist(POINTS, POINTS, "cosine")
S = [3, 17, 0, 8]
BLOCK = np.ix_(S, S)


def serving(similarities):
    return np.maximum(similarities[S].max(axis=0), 0).sum()


def log_det(kernel, ridge):
    return np.linalg.slogdet(kernel[BLOCK] + ridge * np.eye(len(S)))[1]


CASES = {
    "facility-rectangular": (
        lambda form: oracles.FacilityLocation(form(COUNTS), "precomputed"),
        serving(COUNTS),
    ),
    "facility-cosine": (
        lambda form: oracles.FacilityLocation(form(POINTS), "cosine"),
        serving(COSINE),
    ),
    "facility-euclidean": (
        lambda form: oracles.FacilityLocation(form(POINTS), "euclidean"),
        serving(SQUARED.max() - SQUARED),
    ),
    "facility-rbf-clients": (
        lambda form: oracles.FacilityLocation(form(POINTS), "rbf", gamma=0.3, clients=POINTS[:9]),
        serving(np.exp(-0.3 * SQUARED[:, :9])),
    ),
    "sqrt": (lambda form: oracles.FeatureBased(form(COUNTS)), np.sqrt(COUNTS[S].sum(0)).sum()),
    "log": (
        lambda form: oracles.FeatureBased(form(COUNTS), "log"),
        np.log(1 + COUNTS[S].sum(0)).sum(),
    ),
    "sigmoid": (
        lambda form: oracles.FeatureBased(form(COUNTS), "sigmoid"),
        (1 - 1 / (1 + COUNTS[S].sum(0))).sum(),
    ),
    "coverage": (
        lambda form: oracles.Coverage(form(WEIGHTS > 0.6)),
        (WEIGHTS > 0.6)[S].any(axis=0).sum(),
    ),
    "cut": (lambda form: oracles.GraphCut(form(WEIGHTS)), np.delete(WEIGHTS[S], S, axis=1).sum()),
    "cut-directed-with-loops": (
        lambda form: oracles.GraphCut(form(np.triu(WEIGHTS) + np.eye(N)), penalty=0.4),
        np.triu(WEIGHTS)[S].sum() + 4 - 0.4 * (np.triu(WEIGHTS)[BLOCK].sum() + 4),
    ),
    "log-det": (
        lambda form: oracles.LogDet(form(POINTS @ POINTS.T), ridge=1),
        log_det(POINTS @ POINTS.T, 1),
    ),
    "log-det-cosine": (
        lambda form: oracles.LogDet(form(POINTS), "cosine", 0.2),
        log_det(COSINE, 0.2),
    ),
    "log-det-rbf": (
        lambda form: oracles.LogDet(form(POINTS), "rbf"),
        log_det(np.exp(-SQUARED / 7), 0),
    ),
    "log-det-dot": (
        lambda form: oracles.LogDet(form(POINTS), "dot", 2),
        log_det(POINTS @ POINTS.T, 2),
    ),
    "least-squares": (
        lambda form: oracles.LeastSquares(form(DESIGN), TARGET),
        LinearRegression().fit(DESIGN[:, S], TARGET).score(DESIGN[:, S], TARGET),
    ),
    "sum": (
        lambda form: (
            2 * oracles.Coverage(form(COUNTS > 1)) - np.float64(0.5) * oracles.Modular(TARGET[:N])
        ),
        2 * (COUNTS > 1)[S].any(axis=0).sum() - 0.5 * TARGET[S].sum(),
    ),
    "sum-with-function": (
        lambda form: oracles.FeatureBased(form(COUNTS)) + oracles.SetFunction(len, N, True) * 3,
        np.sqrt(COUNTS[S].sum(0)).sum() + 12,
    ),
}
FORMS = {
    "float64": np.asarray,
    "float32": lambda data: data.astype(np.float32),
    "column-major": np.asfortranarray,
    "sparse": sparse.coo_matrix,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", CASES)
def test_value_is_the_formula_and_the_objective_conforms(case, form):
    build, expected = CASES[case]
    objective = build(FORMS[form])
    assert objective.n == N
    assert objective.value(S) == pytest.approx(expected, rel=1e-5 if form == "float32" else 1e-10)
    oracles.check_objective(objective, trials=2, tolerance=1e-5 if form == "float32" else 1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_least_squares_with_constant_duplicate_and_far_off_columns(dtype):
    X = DESIGN[:, :9].copy()
    X[:, 0], X[:, 1], X[:, 2], X[:, 3] = 0.1, X[:, 4], X[:, 5] - X[:, 6], X[:, 3] + 30000
    oracles.check_objective(oracles.LeastSquares(X.astype(dtype), TARGET), trials=20)


def test_flags_are_true_by_enumeration():
    small = WEIGHTS[:6, :6]
    for objective in [
        *(oracles.GraphCut(small, penalty) for penalty in (0.5, 0.6, 1, 1.5)),
        *(oracles.LogDet(np.exp(-SQUARED[:6, :6] / 9) + np.eye(6) * lift) for lift in (0, 1)),
        oracles.Modular([1, -1, 0, 2, 3, 1]),
    ]:
        values = {T: objective.value(T) for T in instances.subsets(6)}
        falls = any(
            values[T[:i] + T[i + 1 :]] > values[T] + 1e-9 for T in values for i in range(len(T))
        )
        assert objective.monotone == (not falls)
        assert objective.nonnegative == (min(values.values()) >= -1e-9)


def test_flags_of_sums():
    cover, cut = oracles.Coverage(COUNTS), oracles.GraphCut(WEIGHTS)
    flags = [
        (each.monotone, each.submodular, each.nonnegative)
        for each in (
            sum([cover, cover]),
            cover + cut,
            cover - oracles.Modular(np.ones(N)),
            cut - cover,
        )
    ]
    assert flags == [(1, 1, 1), (0, 1, 1), (0, 1, 0), (0, 0, 0)]


@pytest.mark.filterwarnings("ignore:.*too many for a sample")
def test_a_sum_with_a_sample_is_measured_as_stated():
    sampled, cut = oracles.FacilityLocation(POINTS, sample_size=5), oracles.GraphCut(WEIGHTS)
    result = ae.maximize(sampled + cut, 2)
    assert result.value == pytest.approx(
        (oracles.FacilityLocation(POINTS) + cut).value(result.selected)
    )
    assert result.guarantee is None and not result.value_is_estimate


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_input_is_neither_copied_nor_changed(dtype):
    dense = RNG.random((1500, 1500)).astype(dtype)
    dense = dense + dense.T + 1500 * np.eye(1500, dtype=dtype)
    before = dense.copy()
    huge = sparse.random_array((20_000, 20_000), density=2e-5, dtype=dtype, rng=0, format="csr")
    for data in (dense, huge):
        for build in (
            lambda data: oracles.FacilityLocation(data, "precomputed"),
            oracles.FeatureBased,
            oracles.Coverage,
            oracles.GraphCut,
            lambda data: oracles.LeastSquares(data, np.arange(data.shape[0])),
        ):
            ae.maximize(build(data), 2)  # compiling allocates too
            tracemalloc.start()
            ae.maximize(build(data), 2)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert peak < 1500 * 1500 * 3
    assert (dense == before).all() and dense.flags.writeable


def spoiled(value, form=np.asarray):
    data = np.ones((4, 4))
    data[2, 1] = value
    return form(data)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: oracles.FacilityLocation(spoiled(np.nan)), r"data\[2, 1\] is NaN"),
        (lambda: oracles.FacilityLocation(spoiled(-1), "precomputed"), r"data\[2, 1\] is -1"),
        (lambda: oracles.FacilityLocation(POINTS, "cos"), "metric must be one of 'euclidean'"),
        (lambda: oracles.FacilityLocation(POINTS, "cosine", gamma=1), "gamma applies to"),
        (lambda: oracles.FacilityLocation([1, 2]), r"two-dimensional.*\(2,\)"),
        (lambda: oracles.FacilityLocation([["a"]]), "data must hold real numbers"),
        (lambda: oracles.FeatureBased(spoiled(-2, sparse.csc_array)), r"X\[2, 1\] is -2"),
        (lambda: oracles.Coverage(spoiled(np.inf)), r"matrix\[2, 1\] is inf"),
        (lambda: oracles.GraphCut(COUNTS), r"weights must be square.*\(24, 7\)"),
        (lambda: oracles.LogDet(spoiled(0)), r"symmetric, but data\[1, 2\] is 1"),
        (lambda: oracles.FacilityLocation(POINTS * 1e-200, "cosine"), "row 0 is too short"),
        (lambda: oracles.LogDet(sparse.csr_array(POINTS * 1e200), "cosine"), "row 0 is too long"),
        (lambda: oracles.LogDet(SQUARED), "positive semidefinite"),
        (lambda: oracles.LeastSquares(spoiled(np.nan, np.asfortranarray), range(4)), r"X\[2, 1\]"),
        (lambda: oracles.LeastSquares(spoiled(np.nan, sparse.csr_array), range(4)), r"X\[2, 1\]"),
        (lambda: oracles.LeastSquares(DESIGN, [1, 2]), "40 rows, not 2"),
        (lambda: oracles.LeastSquares(DESIGN, np.ones(40)), "y is 1 throughout"),
        (lambda: oracles.Modular([1, np.nan]), r"weights\[1\] is NaN"),
        (lambda: oracles.Modular([1]) + oracles.Modular([1, 2]), "have 1 and 2"),
        (lambda: oracles.Modular([1, 2]).value([2]), "holds 2, but the 2 elements"),
        (lambda: oracles.Modular([1, 2]).value([1, 1]), "more than once"),
        (lambda: oracles.Modular([1, 2]).value([True, False]), "flatnonzero"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


class Stale(oracles.Coverage):
    def gains(self, state, candidates):
        return super().gains(self.start(), candidates)


class Mutating(oracles.Coverage):
    def extend(self, state, picks):
        state[0][:] = super().extend(state, picks)[0]
        return state


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (oracles.SetFunction(lambda T: len(T) ** 2, N), "claims to be submodular"),
        (oracles.SetFunction(lambda T: 99 - len(T), N, monotone=True), "claims to be monotone"),
        (oracles.SetFunction(lambda T: -len(T), N), "claims to be nonnegative"),
        (oracles.SetFunction(lambda T, rest=(e for e in ()): 0, N), "cannot be pickled"),
        (Stale(WEIGHTS), "gains of"),
        (Mutating(WEIGHTS), "changed the state"),
    ],
)
def test_the_conformance_check_catches(objective, message):
    with pytest.raises(AssertionError, match=message):
        oracles.check_objective(objective)


def test_a_sum_with_a_users_function_loads_its_kernels_before_the_first_round():
    events = []

    class Loaded(oracles.Modular):
        def _compile(self):
            events.append("loaded")

    mixed = Loaded([1.0, 2.0]) + oracles.SetFunction(len, 2)
    ae.maximize(mixed, 1, backend="serial", callback=lambda _: events.append("round"))
    assert events[:2] == ["loaded", "round"]


@pytest.mark.parametrize("metric", ["euclidean", "rbf"])
def test_distances_that_overflow_are_refused(metric):
    points = POINTS.copy()
    points[3, 2] = np.finfo(np.float64).min
    with pytest.raises(ValueError, match="too large for float64"):
        oracles.FacilityLocation(points, metric)
