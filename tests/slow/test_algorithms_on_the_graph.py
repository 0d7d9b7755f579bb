"""Each algorithm does about as well on the graph of neighbours as on all pairs."""

import numpy as np
import pytest

import adaptive_engine as ae
from adaptive_engine.oracles import FacilityLocation

RNG = np.random.default_rng(0)
POINTS = 3 * RNG.standard_normal((8, 3))[RNG.integers(8, size=300)] + RNG.standard_normal((300, 3))


@pytest.mark.parametrize("name", ae.ALGORITHMS)
def test_beside_the_exact_objective(name):
    exact, graph = FacilityLocation(POINTS), FacilityLocation(POINTS, method="neighbors")
    try:
        expected = ae.maximize(exact, 12, algorithm=name, backend="serial")
    except (TypeError, ValueError) as refusal:
        pytest.skip(f"it is for another kind of problem: {refusal}")
    result = ae.maximize(graph, 12, algorithm=name, backend="serial")
    assert exact.cost(result.selected) < 1.5 * expected.cost
    assert result.cost == pytest.approx(exact.cost(result.selected)) and result.guarantee is None


def test_rows_mapped_from_disk_with_polish_and_a_bar(tmp_path, capsys):
    np.save(tmp_path / "rows.npy", POINTS)
    mapped = FacilityLocation(np.load(tmp_path / "rows.npy", mmap_mode="r"), method="neighbors")
    polished = ae.maximize(mapped, 12, polish=True, progress=True)
    assert polished.cost < 1.05 * ae.maximize(FacilityLocation(POINTS), 12).cost
    assert "graph" in capsys.readouterr().err
