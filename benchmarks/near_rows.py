"""The neighbour search: radii at ten times the rows, and many picks from sparse rows."""

import time
from pathlib import Path

import numpy as np
from harness import parser, print_table
from sklearn.feature_extraction.text import TfidfVectorizer

import adaptive_engine as ae
from adaptive_engine import oracles

SIZES, PICKS = (30_000, 300_000), 5000


def places(n, metric):
    """Rows, and the radius that holds about ten of them."""
    rows, radius = np.random.default_rng(0).random((n, 2)), (10 / np.pi / n) ** 0.5
    return (rows, radius) if metric == "euclidean" else (20 * rows - 10, 20 * 111 * radius)


def thin(rows, radius, metric):
    scores = oracles.Modular(np.random.default_rng(1).random(len(rows)))
    ae.maximize(scores, oracles.Separation(rows, radius, metric), progress=False)


def seconds(job, n, metric):
    arguments, times = (*places(n, metric), metric), []
    for _ in range(3):
        started = time.perf_counter()
        job(*arguments)
        times.append(time.perf_counter() - started)
    return min(times)


def growth():
    for name, job in [("Separation", thin), ("Coverage.within", oracles.Coverage.within)]:
        for metric in ("euclidean", "haversine"):
            few, many = (seconds(job, n, metric) for n in SIZES)
            yield name, metric, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}"


def glosses(folder):
    files = (folder / f"data.{part}" for part in ("noun", "verb", "adj", "adv"))
    lines = (line for file in files for line in file.read_text("latin1").splitlines())
    texts = [line.partition("|")[2] for line in lines if not line.startswith(" ")]
    words = TfidfVectorizer(stop_words="english", min_df=2, sublinear_tf=True, dtype=np.float32)
    objective = oracles.FacilityLocation(words.fit_transform(texts), "cosine")
    started = time.perf_counter()
    picks = ae.maximize(objective, PICKS, progress=False).selected
    taken = time.perf_counter() - started
    chance = np.random.default_rng(0).choice(len(texts), PICKS, replace=False)
    means = (f"{objective.value(each) / len(texts):.3f}" for each in (picks, chance))
    return f"{len(picks):,} of {len(texts):,}", f"{taken:.1f}", *means


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--wordnet", type=Path, help="the folder of WordNet's data.* files")
    folder = options.parse_args().wordnet
    print_table(["job", "metric", *(f"seconds for {n:,}" for n in SIZES), "ratio"], growth())
    if folder:
        print_table(["picks", "seconds", "mean best cosine", "random picks'"], [glosses(folder)])
