"""350 of 1,000,000 features, 8 GB on disk, under group caps on two actors. Linux only."""

import re
import tempfile
from pathlib import Path

import numpy as np
import psutil
from harness import parser, print_table

import adaptive_engine as ae
from adaptive_engine import oracles

PICKS, GROUPS, CAP, ACTORS = 350, 50, 8, 2


def generate(path, rows, columns):
    """Write Gaussian X a row at a time. Returns y, from 350 of the columns and noise."""
    rng = np.random.default_rng(0)
    support, weights = rng.choice(columns, PICKS, replace=False), rng.standard_normal(PICKS)
    y = rng.standard_normal(rows)
    with path.open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (rows, columns)}
        np.lib.format.write_array_header_1_0(file, header)
        for index in range(rows):
            row = rng.standard_normal(columns, dtype=np.float32)
            y[index] += row[support] @ weights
            file.write(row)
    return y, support


def peak_gigabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e9


def bytes_back(engine):
    return engine._pools.actors.bytes_received if engine._pools.actors else 0


def row(engine, objective, caps, name, support, checkpoint):
    traffic = [bytes_back(engine)]  # in turn: all that has come back, and a round's bytes

    def meter(record):
        before, traffic[0] = traffic[0], bytes_back(engine)
        traffic.append(record.bytes_sent + traffic[0] - before)

    result = engine.maximize(objective, caps, algorithm=name, callback=meter, checkpoint=checkpoint)
    profile = result.profile
    return [
        result.algorithm,
        len(result.selected),
        np.isin(result.selected, support).sum(),
        f"{result.value:.4f}",
        profile.objective_rounds,
        f"{profile.seconds:.1f}",
        f"{sum(record.driver_seconds for record in profile.records) + profile.busy[-1]:.1f}",
        f"{sum(record.overhead_seconds for record in profile.records):.1f}",
        f"{sum(traffic[1:]) / profile.objective_rounds / 1e3:,.0f}",
        f"{max(traffic[1:]) / 1e3:,.0f}",
        f"{sum(profile.startup.values()):.1f}",
    ]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--columns", type=int, default=1_000_000)
    arguments.add_argument("--rows", type=int, default=2000)
    arguments.add_argument("--algorithms", nargs="+", default=["fast-omp", "omp"])
    arguments.add_argument("--folder", help="where to put the data for the time of the run")
    arguments.add_argument("--checkpoint", action="store_true", help="keep one for each run")
    given = arguments.parse_args()
    with (
        tempfile.TemporaryDirectory(dir=given.folder) as folder,
        ae.Engine("ray", ACTORS) as engine,
    ):
        y, support = generate(path := Path(folder, "X.npy"), given.rows, given.columns)
        objective = oracles.Sharded(oracles.LeastSquares, path, y)
        groups = np.arange(given.columns) % GROUPS
        caps = oracles.GroupCaps(groups, CAP) & oracles.Cardinality(PICKS)
        runs = {name: Path(folder, name) if given.checkpoint else None for name in given.algorithms}
        header = ["algorithm", "picks", "true", "R²", "objective rounds", "seconds"]
        header += ["on the driver", "dispatch", "kB a round, both ways", "at most", "start-up"]
        rows = (row(engine, objective, caps, name, support, path) for name, path in runs.items())
        print_table(header, rows)

        driver, shard = psutil.Process(), path.stat().st_size / ACTORS / 1e9
        actors = [each for each in driver.children(recursive=True) if "ray::Actor" in each.name()]
        limits = [("driver", driver, 1), *(("actor", each, 1.25 * shard + 0.5) for each in actors)]
        print_table(
            ["process", "peak GB", "limit"],
            ([name, f"{peak_gigabytes(each):.2f}", f"{most:.1f}"] for name, each, most in limits),
        )


if __name__ == "__main__":
    main()
