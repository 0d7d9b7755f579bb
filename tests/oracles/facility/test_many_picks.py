"""Facility location on a graph of neighbours, beside exact greedy and random picks."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.oracles import Cardinality, FacilityLocation
from adaptive_engine.oracles._core.task import Task
from adaptive_engine.oracles._objectives.facility.storage.graph import NeighborGraph

RNG = np.random.default_rng(0)
N = 2500
LABELS = RNG.choice(40, N, p=(shares := 1 / np.arange(1, 41)) / shares.sum())
POINTS = 4 * RNG.standard_normal((40, 6))[LABELS] + RNG.standard_normal((N, 6))
DATA = {
    "clustered": POINTS,
    "sorted": POINTS[np.argsort(LABELS)],
    "skewed": RNG.lognormal(0, 1.5, (N, 3)),
    "duplicated": POINTS[(600 * RNG.random(N) ** 4).astype(int)],
    "outliers": np.vstack([POINTS[5:], 1e9 * RNG.standard_normal((5, 6))]),
    "a dense spot": np.vstack([1e-6 * POINTS[300:] + 20, POINTS[:300]]),
    "two far towns": POINTS + 1e8 * (np.arange(N) % 2)[:, None],
}


def on_graph(points=POINTS, *arguments, **options):
    return FacilityLocation(points, *arguments, method="neighbors", **options)


def cost(points, picks, weights=1):
    return (weights * cdist(points, points[picks], "sqeuclidean").min(axis=1)).sum()


@pytest.mark.parametrize("k", [30, 250])
@pytest.mark.parametrize("name", DATA)
def test_picks_are_nearly_exact_greedys_and_far_from_random(name, k):
    points = DATA[name]
    result = ae.maximize(on_graph(points), k)
    greedy = ae.maximize(FacilityLocation(points), k, algorithm="batch-greedy", epsilon=0.01)
    ours = cost(points, result.selected)
    assert len(set(result.selected)) == k
    assert ours < 1.08 * greedy.cost
    assert ours < 0.8 * cost(points, np.random.default_rng(1).choice(N, k, replace=False))
    assert result.cost == pytest.approx(ours)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "rbf", "haversine"])
def test_each_metric_is_measured_and_claims_nothing(metric):
    points = POINTS[:, :2] * [3, 10] if metric == "haversine" else POINTS * (LABELS != 9)[:, None]
    result = ae.maximize(on_graph(points, metric), 60, bound=True)
    exact = FacilityLocation(points, metric)
    best = ae.maximize(exact, 60)
    assert result.guarantee is result.upper_bound is None
    assert result.value == pytest.approx(exact.value(result.selected))
    assert result.gains == pytest.approx(
        exact.gains_along(exact.start(), result.selected), rel=1e-5
    )
    if metric == "rbf":
        assert result.cost is None and result.value > 0.97 * best.value
    else:
        assert result.cost == pytest.approx(exact.cost(result.selected), rel=1e-3)
        assert result.cost < 1.05 * best.cost
    assert "method='neighbors'" in result.profile.notes[0]
    assert {"graph", "select", "move"} <= {record.phase for record in result.profile.records}


def test_the_method_follows_rows_width_and_picks():
    def takes_graph(n, width, k, **task):
        objective = FacilityLocation(np.zeros((n, width), np.float32))
        return isinstance(objective._for_run(Task(k, **task)), NeighborGraph)

    assert takes_graph(70_000, 2, 1) and takes_graph(30_000, 128, 3000)
    assert not takes_graph(30_000, 128, 10) and not takes_graph(30_000, 2, 3000)
    assert not takes_graph(30_000, 128, 3000, wants_proof=True)


def test_a_sample_loses_no_distinct_row_outlier_or_initial_one():
    points = np.zeros((70_000, 2))
    points[RNG.choice(70_000, 299, replace=False)] = RNG.random((299, 2))
    assert ae.maximize(FacilityLocation(points), 300).cost == pytest.approx(0, abs=1e-6)
    points = RNG.random((70_000, 2))
    points[[11, 222, 3333]] += [[50, 0], [0, 50], [-50, 0]]
    result = ae.maximize(FacilityLocation(points), 28, initial=[7, 5])
    assert result.selected[:2].tolist() == [7, 5] and {11, 222, 3333} <= set(result.selected)
    # 25 squares of a grid would cost 1/150 a row.
    assert (
        result.cost == pytest.approx(cost(points, result.selected)) and result.cost < 70_000 / 130
    )


def constraints():
    rare = np.isin(np.arange(N), [3, 1000, 2499])
    return {
        "quotas": oracles.Quotas(rare, 40, at_least={True: 3}),
        "caps": oracles.GroupCaps(np.arange(N) % 50 == 0, {True: 38, False: 2}),
        "cheap": oracles.Knapsack(np.where(np.arange(N) % 25, 30.0, 1.0), 40),
        "apart": oracles.Separation(POINTS, 4.0) & Cardinality(40),
        "own": oracles.Independence(
            lambda picks: len(picks) <= 8 and not any(np.mod(picks, 60)), N
        ),
    }


@pytest.mark.parametrize("name", constraints())
@pytest.mark.parametrize("points", [POINTS, DATA["duplicated"]], ids=["distinct", "copies"])
def test_constraints_get_what_they_need(name, points):
    constraint = constraints()[name]
    result = ae.maximize(on_graph(points), constraint, backend="serial")
    exact = ae.maximize(FacilityLocation(points), constraint, backend="serial")
    assert constraint.is_feasible(result.selected)
    assert cost(points, result.selected) < 1.2 * exact.cost
    assert name != "quotas" or not constraint.unmet(result.selected)


def test_weights_and_other_clients():
    weights = np.where(LABELS % 3, 0, LABELS + 1.0)
    exact = ae.maximize(FacilityLocation(POINTS, weights=weights), 50)
    result = ae.maximize(on_graph(weights=weights), 50)
    assert result.cost == pytest.approx(cost(POINTS, result.selected, weights), rel=1e-4)
    assert result.cost < 1.1 * exact.cost
    assert result.cost < 0.7 * cost(POINTS, ae.maximize(on_graph(), 50).selected, weights)
    sites, clients = POINTS[:1000], POINTS[1000:] * [1, 1, 1, 1, 1, 0.5]
    exact = FacilityLocation(sites, clients=clients)
    picks = ae.maximize(on_graph(sites, clients=clients), 50).selected
    assert exact.cost(picks) < 1.1 * ae.maximize(exact, 50).cost


def test_in_a_sum():
    bonus = oracles.Modular(300 * RNG.random(N) ** 20)
    exact = FacilityLocation(POINTS) + bonus
    ours, best = (ae.maximize(each, 100) for each in (on_graph() + bonus, exact))
    worth = [bonus.value(r.selected) - cost(POINTS, r.selected) for r in (ours, best)]
    assert ours.value == pytest.approx(exact.value(ours.selected))
    assert worth[0] > 0.97 * worth[1] > 0


def test_workers_change_nothing():
    runs = [
        ae.maximize(on_graph(np.vstack([POINTS, POINTS + 0.5, POINTS * 2])), 200, **backend)
        for backend in ({"backend": "serial"}, {"backend": "threads", "workers": 3})
    ]
    assert runs[0].selected.tolist() == runs[1].selected.tolist()
    assert runs[0].gains.tolist() == runs[1].gains.tolist()
    assert runs[0].profile.objective_queries == runs[1].profile.objective_queries


@pytest.mark.filterwarnings("ignore:.*rough ones")
def test_budgets_and_ctrl_c_hold_while_the_graph_is_built():
    early = ae.maximize(on_graph(), 50, initial=[4], max_rounds=3)
    assert early.stop_reason == "max_rounds" and early.profile.rounds == 3
    later = ae.maximize(on_graph(), 50, initial=[4], max_rounds=25)
    assert later.profile.rounds <= 25 and later.cost < early.cost
    for result in early, later:
        assert len(set(result.selected)) == 50 and result.selected[0] == 4
        assert result.cost == pytest.approx(cost(POINTS, result.selected))

    def interrupt(record):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        ae.maximize(on_graph(), 50, callback=interrupt)
    assert stopped.value.partial_result.stop_reason == "interrupted"


def test_a_checkpoint_resumes_and_keeps_graphs_apart(tmp_path):
    path = tmp_path / "run"
    ae.maximize(on_graph(), 80, checkpoint=path, max_rounds=30)
    resumed = ae.maximize(on_graph(), 80, checkpoint=path)
    assert resumed.selected.tolist() == ae.maximize(on_graph(), 80).selected.tolist()
    assert sum(record.replayed for record in resumed.profile.records) > N
    with pytest.warns(UserWarning, match="another method or graph"):
        other = ae.maximize(on_graph(n_neighbors=3), 80, checkpoint=path)
    assert not any(record.replayed for record in other.profile.records)
    with pytest.raises(ValueError, match="another objective"):
        ae.maximize(on_graph(POINTS * 2), 80, checkpoint=path)


@pytest.mark.parametrize("n", [1, 2, 7, 30])
def test_few_rows(n):
    assert len(ae.maximize(on_graph(POINTS[:n]), n).selected) == n
    assert len(ae.maximize(on_graph(np.ones((n, 2))), n).selected) == 1
    assert not len(ae.maximize(on_graph(POINTS[:n]), 0).selected)
    assert len(ae.maximize(on_graph(POINTS[:n]), n, initial=range(n)).selected) == n


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_neighbors": 0}, "at least 1"),
        ({"n_neighbors": 5, "method": "blocks"}, "applies to method='neighbors'"),
        ({"n_neighbors": 5, "sample_size": 9}, "applies to method='sample'"),
        ({"n_neighbors": 5, "metric": "precomputed"}, "do not apply"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        FacilityLocation(np.eye(3), **options)


def test_shards_agree_at_any_number_of_workers(tmp_path):
    np.save(tmp_path / "rows.npy", points := np.vstack([POINTS, POINTS + 0.5]))
    sharded = oracles.Sharded(FacilityLocation, tmp_path / "rows.npy")
    one = ae.maximize(sharded, 60, backend="serial")
    three = ae.maximize(sharded, 60, backend="threads", workers=3)
    assert one.gains.tolist() == three.gains.tolist()
    assert cost(points, three.selected) < 1.02 * ae.maximize(on_graph(points), 60).cost
