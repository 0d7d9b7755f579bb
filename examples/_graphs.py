"""The examples' networks, as sparse matrices with a 1 for each edge."""

import numpy as np
import pandas as pd
from scipy import sparse


def read_edges(path):
    """Two node numbers a line, as SNAP has them; `#` comments and a header line are skipped."""
    lines = pd.read_csv(path, sep=r"[,\s]+", comment="#", header=None, engine="python", dtype=str)
    pairs = lines.iloc[0 if lines.iloc[0, 0].isdigit() else 1 :, :2].astype(int)
    nodes, edges = np.unique(pairs, return_inverse=True)
    return _matrix(*edges.reshape(-1, 2).T, len(nodes))


def generated_network(n, degree=8):
    """Undirected and random; a few nodes have many neighbours."""
    rng = np.random.default_rng(0)
    count = n * degree // 2
    return undirected(_matrix(rng.integers(n, size=count), n * rng.random(count) ** 2, n))


def undirected(graph):
    return graph.maximum(graph.T)


def _matrix(tails, heads, n):
    graph = sparse.coo_array((np.ones(len(tails)), (tails, heads.astype(int))), shape=(n, n))
    return graph.tocsr().sign()
