"""`adaptive-engine select`."""

import json
from typing import Any

import click
import numpy as np

from adaptive_engine import ALGORITHMS, maximize, oracles
from adaptive_engine._cli._errors import say

_OBJECTIVES: dict[str, Any] = {
    "facility-location": oracles.FacilityLocation,
    "feature-based": oracles.FeatureBased,
    "log-det": oracles.LogDet,
    "graph-cut": oracles.GraphCut,
    "coverage": oracles.Coverage,
}
_COUNTS = (
    "rounds objective_rounds independence_rounds objective_queries independence_queries seconds"
)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False))
@click.option("-k", type=click.IntRange(0), required=True, help="How many rows to pick.")
@click.option("--objective", type=click.Choice(list(_OBJECTIVES)), default="facility-location")
@click.option("--algorithm", type=click.Choice(list(ALGORITHMS)), default="auto")
@click.option("--backend", type=click.Choice(["auto", "serial", "threads", "ray"]), default="auto")
@click.option("--workers", type=click.IntRange(1))
@click.option("--seed", type=click.IntRange(0), default=0)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def select(file: str, k: int, objective: str, as_json: bool, **run: Any) -> None:
    """Pick rows of a .csv or .npy file."""
    import pandas

    if file.endswith(".npy"):
        data = np.load(file, allow_pickle=False)
    else:
        data = pandas.read_csv(file).select_dtypes("number")
        say(f"Features: {', '.join(data.columns)}")
    result = maximize(_OBJECTIVES[objective](data), k, fill=True, **run)
    counts = {name: getattr(result.profile, name) for name in _COUNTS.split()}
    answer = {"selected": result.selected.tolist(), "value": result.value, **counts}
    click.echo(json.dumps(answer) if as_json else result)
