"""Polish and bound for facility location and coverage, against plain formulas and brute force."""

import instances
import numpy as np
import pytest
import served_cases as cases

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.oracles._core.traits import for_run
from adaptive_engine.oracles._core.worker import Worker
from adaptive_engine.oracles._serving import near_rows
from adaptive_engine.oracles._serving.queries import Assignment, Clients, Swaps

pytestmark = pytest.mark.filterwarnings("ignore:the quotas are not met")
TOWNS = cases.towns(150, 0)


def towns():
    return oracles.FacilityLocation(TOWNS, "distances")


def worth(objective, picks):
    """Beside an outlier, the value's constant would leave no digits to compare."""
    value = objective.value(picks)
    return -objective.cost(picks) if value > 1e9 else value


@pytest.mark.parametrize("kind", cases.OBJECTIVES)
def test_every_swap_is_priced_as_its_values_say(kind):
    objective, base = cases.OBJECTIVES[kind](np.random.default_rng(0), 12), (11, 7, 2, 4)
    size, others = oracles.Cardinality(4), np.delete(np.arange(12), base)
    worker = Worker(for_run(objective, size, ()), size)
    losses = Assignment.of(base, Clients(base).answer(worker)).losses()
    for new, row in zip(others, Swaps(base, others, 4).answer(worker), strict=True):
        listed = dict(zip(row[3::2], row[4::2], strict=True))
        for at in range(4):
            swapped = np.array([*base[:at], new, *base[at + 1 :]])
            change = worth(objective, swapped) - worth(objective, base)
            assert listed.get(at, row[0] - losses[at]) == pytest.approx(change, abs=1e-9)


@pytest.mark.parametrize("system", cases.CONSTRAINTS)
def test_the_bound_holds_and_polish_reaches_the_optimum(system):
    for seed, make in enumerate(cases.OBJECTIVES.values()):
        rng = np.random.default_rng([seed, len(system)])
        objective, constraint = make(rng, 9), cases.CONSTRAINTS[system](rng, 9)
        sets = list(instances.feasible_sets(constraint, 9))
        plain = ae.maximize(objective, constraint, algorithm="rand-seq", bound=True)
        best = ae.maximize(objective, constraint, algorithm="rand-seq", polish=True, bound=True)
        assert constraint.is_feasible(best.selected) and best.value >= plain.value - 1e-12
        assert best.value == pytest.approx(objective.value(best.selected))
        optimum = max(map(objective.value, sets))
        assert min(plain.upper_bound, best.upper_bound) >= optimum * (1 - 1e-15)
        if system != "quotas and knapsack":  # there, a feasible set may be short of its quotas
            most = max(worth(objective, each) for each in sets if len(each))
            assert worth(objective, best.selected) == pytest.approx(most)
        if best.cost is not None:
            assert max(plain.cost_bound, best.cost_bound) <= min(map(objective.cost, sets))


@pytest.mark.parametrize("system", ["size", "quotas", "knapsack"])
def test_polish_is_proven_near_the_optimum_where_greedy_is_not(system):
    groups, costs = np.arange(150) % 5, 1 + np.arange(150) % 7 / 3
    constraint = {
        "size": 20,
        "quotas": oracles.Quotas(groups, 20, [8, 6, 3, 2, 1]),
        "knapsack": oracles.Knapsack(costs, 30),
    }[system]
    result = ae.maximize(towns(), constraint, polish=True, bound=True)
    assert result.cost == pytest.approx(TOWNS[result.selected].min(axis=0).sum())
    assert result.cost < 1.01 * result.cost_bound < ae.maximize(towns(), constraint).cost


def test_a_stopped_run_keeps_the_bound_that_it_had():
    whole = ae.maximize(towns(), 20, bound=True)
    first = sum(record.phase != "bound" for record in whole.profile.records)
    stopped = [ae.maximize(towns(), 20, bound=True, max_rounds=first + more) for more in (3, 40)]
    assert [(each.stop_reason, each.cost) for each in stopped] == [("max_rounds", whole.cost)] * 2
    assert 0 < stopped[0].cost_bound < stopped[1].cost_bound < whole.cost_bound < whole.cost


def test_no_answer_depends_on_what_a_worker_keeps(monkeypatch):
    def run():
        result = ae.maximize(towns(), 12, initial=[3], polish=True, bound=True)
        return result.selected.tolist(), result.cost_bound, instances.counts(result.profile)

    expected = run()
    assert expected[0][0] == 3
    monkeypatch.setattr(near_rows, "_MOST_ENTRIES", 0)
    assert run() == expected


def test_polish_and_bound_resume_from_a_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr("adaptive_engine._checkpoints.journal._ALLOWANCE", 1 << 30)
    options = {"polish": True, "bound": True, "checkpoint": tmp_path / "journal"}
    objective = oracles.FacilityLocation(TOWNS[:40, :40], "distances")
    first, second = (ae.maximize(objective, 6, **options) for _ in range(2))
    assert (first.selected.tolist(), first.cost_bound) == (
        second.selected.tolist(),
        second.cost_bound,
    )
    records = [each for each in second.profile.records if each.phase != "checkpoint"]
    assert all(each.replayed == each.objective_queries for each in records)


def test_clients_reads_only_the_rows_that_it_counts():
    size = oracles.Cardinality(10)
    worker = Worker(
        for_run(oracles.FacilityLocation(cases.towns(400, 0), "distances"), size, ()), size
    )
    storage, read = worker.objective, set()
    costs = storage.costs
    storage.costs = lambda elements: read.update(elements.tolist()) or costs(elements)
    query = Clients(tuple(range(0, 400, 40)))
    query.answer(worker)
    assert read == set(query.base) and query.count() == 10
