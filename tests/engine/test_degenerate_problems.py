"""Problems whose plain answer would mislead get the right one, a warning or a refusal."""

import time

import numpy as np
import pandas as pd
import pytest
from commands import answer, saved

import adaptive_engine as ae
from adaptive_engine import oracles
from adaptive_engine.oracles import Coverage, FacilityLocation
from adaptive_engine.oracles._objectives.facility.storage import choice
from adaptive_engine.selectors import SubsetSelector

RNG = np.random.default_rng(0)
POINTS = RNG.normal(size=(200, 16))
TRAVEL = np.array([[100, 300, 300, 400], [300, 100, 300, 400], [300, 300, 100, 400]])


def test_a_cover_takes_its_share_of_all_clients(tmp_path):
    reach = Coverage.within(TRAVEL, 250, "distances")
    with pytest.warns(UserWarning) as told:
        result = ae.cover(reach, 1.0)
    assert "1 of the 4 clients are out of reach" in str(told[0].message)
    assert result.stop_reason == "target_missed" and len(result.selected) == 3
    assert any("reach 75.0% of all clients" in note for note in result.profile.notes)
    with pytest.warns(UserWarning, match="out of reach"):
        assert len(ae.cover(reach, 0.5).selected) == 2

    path = saved(tmp_path, "\n".join(",".join(map(str, row)) for row in TRAVEL))
    found = answer(path, "--metric distances --radius 250 --cover 75%")
    assert "75.0%" in found["told"] and "100.0%" not in found["told"]
    assert "1 of the 4 clients" in found["told"] and len(found["selected"]) == 3


def test_a_share_that_one_outlier_swamps_is_refused():
    assert len(ae.cover(FacilityLocation(POINTS[:, :2]), 0.99).selected) > 3
    with pytest.raises(ValueError, match=r"Coverage\.within"):
        ae.cover(FacilityLocation(np.vstack([POINTS[:, :2], [1e3, 0]])), 0.99)


@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
def test_a_row_is_within_no_distance_of_its_copy(metric):
    picks = ae.cover(Coverage.within(np.tile(POINTS[:50], (2, 1)), 0, metric)).selected
    assert sorted(picks % 50) == list(range(50))


def test_zero_rows_are_copies_of_each_other():
    points = POINTS * (np.arange(200) % 5 > 0)[:, None]
    with pytest.warns(UserWarning, match="40 "):
        apart = oracles.Separation(points, 0.1, "cosine")
    with pytest.warns(UserWarning, match="40 "):
        spread = oracles.DisparityMin(points, "cosine")
    for result in (
        ae.maximize(spread, 20, fill=True),
        ae.maximize(oracles.Modular([1] * 200), apart),
    ):
        assert len(result.selected) >= 20 and np.count_nonzero(result.selected % 5 == 0) <= 1


@pytest.mark.parametrize("n", [1, 5])
@pytest.mark.parametrize("method", ["auto", "blocks", "neighbors"])
def test_equal_rows_get_one_pick(n, method):
    result = ae.maximize(FacilityLocation(np.ones((n, 3)), method=method), 1)
    assert len(result.selected) == 1 and result.cost == 0


def test_no_sites_give_an_empty_result():
    with pytest.warns(UserWarning, match="there are no elements"):
        result = ae.maximize(FacilityLocation(np.empty((0, 3)), "distances"), 2, polish=True)
    assert result.selected.size == 0


@pytest.mark.parametrize(
    ("objective", "initial", "remedy"),
    [
        (oracles.DisparityMin(POINTS), (), "fill=True"),
        (FacilityLocation(POINTS), (1, 2, 3), "initial counts towards the limits"),
        (oracles.SetFunction(lambda S: -1 / len(S) if len(S) else 0, 9), (), "the worst score"),
    ],
)
def test_a_run_that_adds_no_pick_says_why(objective, initial, remedy):
    with pytest.warns(UserWarning, match=f"no pick was added.*{remedy}"):
        ae.maximize(objective, 3, initial=initial)


def test_a_term_too_small_to_matter_is_warned_of(recwarn):
    pixels, scores = FacilityLocation(255 * RNG.random((200, 64))), oracles.Modular(RNG.random(200))
    ae.maximize(pixels + 1e5 * scores, 10)
    assert not recwarn
    with pytest.warns(UserWarning, match="Modular"):
        ae.maximize(pixels + scores, 10)


def test_a_column_of_ids_is_warned_of(tmp_path):
    table = pd.DataFrame({"customer_id": RNG.permutation(200), "x": POINTS[:, 0]})
    table.to_parquet(tmp_path / "rows.parquet")
    for make in (
        lambda: FacilityLocation(table),
        lambda: SubsetSelector(3).fit(table),
        lambda: oracles.Sharded(FacilityLocation, tmp_path / "rows.parquet"),
    ):
        with pytest.warns(UserWarning, match="'customer_id'.* looks like ids"):
            make()


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_little_memory_gives_the_same_picks(metric, monkeypatch):
    points = RNG.integers(4, size=(1200, 12)).astype(np.float32) / 3
    monkeypatch.setattr(choice, "_FEW_PAIRS", 1000)
    roomy = ae.maximize(FacilityLocation(points, metric), 300)
    monkeypatch.setattr(choice, "available_bytes", lambda: 1 << 20)
    tight = ae.maximize(FacilityLocation(points, metric), 300)
    assert any("little memory" in note for note in tight.profile.notes)
    assert tight.selected.tolist() == roomy.selected.tolist()
    assert tight.gains.tolist() == roomy.gains.tolist()


def test_a_cover_of_many_rows_has_no_query_that_a_budget_must_wait_for():
    objective = FacilityLocation(RNG.normal(size=(70_000, 16)), "cosine")
    with pytest.warns(UserWarning, match="do not reach 90%"):
        result = ae.cover(objective, 0.9, max_queries=10_000)
    assert result.stop_reason == "max_queries" and result.profile.objective_queries <= 10_000


@pytest.mark.filterwarnings("ignore:no pick was added")
def test_what_a_run_computes_before_its_first_round_is_in_the_profile():
    objective, started = FacilityLocation(RNG.normal(size=(12_000, 64))), time.perf_counter()
    profile = ae.maximize(objective, 5, max_queries=0).profile
    outside = time.perf_counter() - started - profile.seconds - sum(profile.startup.values())
    assert 0 <= outside < profile.startup["preparation"]


@pytest.mark.filterwarnings("error")
def test_many_initial_rows_bring_no_wild_forecast(monkeypatch):
    monkeypatch.setattr("adaptive_engine._scheduling.bar._FIRST_FORECAST", 0.001)
    spread = oracles.DisparityMin(RNG.normal(size=(30_000, 8)))
    assert len(ae.maximize(spread, 2200, initial=range(2000), fill=True).selected) == 2200
