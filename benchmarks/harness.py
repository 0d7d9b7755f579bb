"""What the benchmarks share: interleaved timing, tables, and the public data sets."""

import argparse
import contextlib
import importlib
import statistics
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse


def interleaved(calls, repeats=5):
    """Each call's median seconds and last result, taking turns after one unmeasured run each."""
    results = {name: call() for name, call in calls.items()}
    seconds = {name: [] for name in calls}
    for _ in range(repeats):
        for name, call in calls.items():
            started = time.perf_counter()
            results[name] = call()
            seconds[name].append(time.perf_counter() - started)
    return {name: statistics.median(times) for name, times in seconds.items()}, results


def print_table(header, rows):
    """In Markdown, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def parser(description, data=False):
    arguments = argparse.ArgumentParser(description=description)
    if data:
        arguments.add_argument("data", type=Path, help="the folder of public data sets")
    return arguments


def example(name):
    """A script of examples/ as a module, so that a benchmark measures the problem shown there."""
    sys.path.append(str(Path(__file__).resolve().parent.parent / "examples"))
    return importlib.import_module(name)


def read_graph(path):
    """An unweighted, undirected graph from a SNAP edge list or a Gset file."""
    if path.parent.name == "gset":
        n = int(path.read_text().split(maxsplit=1)[0])
        edges = np.loadtxt(path, dtype=int, skiprows=1)[:, :2] - 1
    else:
        nodes, edges = np.unique(np.loadtxt(path, dtype=int), return_inverse=True)
        n = len(nodes)
    graph = sparse.coo_array((np.ones(len(edges)), edges.reshape(-1, 2).T), shape=(n, n))
    return sparse.csr_array((graph + graph.T) > 0, dtype=float)


def closed_neighbourhoods(graph):
    return sparse.csr_array((graph + sparse.eye_array(graph.shape[0])) > 0, dtype=float)


def clustered_points(n, features=64, seed=0):
    """|one of 50 Gaussian centres + Gaussian noise|."""
    rng = np.random.default_rng(seed)
    centres = rng.standard_normal((50, features))
    return np.abs(centres[rng.integers(50, size=n)] + rng.standard_normal((n, features)))


def sparse_regression(rows, columns, informative, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, columns))
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    support = rng.choice(columns, informative, replace=False)
    return X, X[:, support] @ rng.standard_normal(informative) + rng.standard_normal(rows)


def skewed_graph(n, degree=10, seed=0):
    """A random undirected graph in which a few nodes have many neighbours."""
    rng = np.random.default_rng(seed)
    count = n * degree // 2
    edges = rng.integers(n, size=count), (n * rng.random(count) ** 2).astype(int)
    graph = sparse.coo_array((edges[0] != edges[1], edges), shape=(n, n))
    return sparse.csr_array((graph + graph.T) > 0, dtype=float)


@contextlib.contextmanager
def peak_memory():
    """Yields a list that ends up holding the most bytes resident beyond those at the start."""
    process, done = psutil.Process(), threading.Event()
    before, peak = process.memory_info().rss, [0]

    def watch():
        while not done.wait(0.005):
            peak[0] = max(peak[0], process.memory_info().rss - before)

    # Where the kernel keeps a high-water mark, it also sees code that never releases the GIL.
    mark = Path("/proc/self/clear_refs")
    if mark.exists():
        mark.write_text("5")
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        done.set()
        watcher.join()
        if mark.exists():
            status = Path("/proc/self/status").read_text()
            peak[0] = max(peak[0], 1024 * int(status.split("VmHWM:")[1].split()[0]) - before)
