"""Functions that stand in for costly ones. Each is quick, so count calls and not seconds."""

import gzip
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import io, special
from scipy.spatial.distance import cdist


class Costly(NamedTuple):
    n: int
    k: int
    seen: Callable
    """The score that a search may call."""
    aside: Callable
    """The same score on rows that no search sees."""


def table(folder, name):
    stored = io.loadmat(folder / "features" / f"{name}.mat")
    return np.float32(stored["X"]), np.unique(stored["Y"], return_inverse=True)[1].ravel()


def images(folder, count, seed):
    """So many of Fashion-MNIST's training images, from the folder of its .gz files."""
    with gzip.open(folder / "train-images-idx3-ubyte.gz") as file:
        pixels = np.frombuffer(file.read()[16:], np.uint8).reshape(-1, 28 * 28)
    with gzip.open(folder / "train-labels-idx1-ubyte.gz") as file:
        labels = np.frombuffer(file.read()[8:], np.uint8)
    rows = np.random.default_rng(seed).permutation(len(labels))[:count]
    return np.float32(pixels[rows]) / 255, np.intp(labels[rows])


def columns(classifier, X, y, k, sizes, seed):
    """The accuracy of a classifier on k columns. `sizes` are the rows to fit and to score on."""
    X = (X - X.mean(axis=0)) / (X.std(axis=0) + 1e-3)
    train, *tests = np.split(np.random.default_rng(seed).permutation(len(y)), np.cumsum(sizes))
    predict = classifier(X[train].T.copy(), y[train])

    def accuracy(rows):
        features, truth = X[rows].T.copy(), y[rows]
        return lambda S: np.mean(predict(S, features[S]) == truth) if len(S) else 1 / (y.max() + 1)

    return Costly(X.shape[1], k, *map(accuracy, tests))


def linear_discriminant(features, labels):
    centres = np.column_stack([features[:, labels == c].mean(axis=1) for c in np.unique(labels)])
    scatter = np.cov(features - centres[:, labels], bias=True) + np.eye(len(features)) / 20

    def predict(S, rows):
        directions = np.float32(np.linalg.solve(scatter[S][:, S], centres[S]))
        return np.argmax(rows.T @ directions - np.sum(directions * centres[S], axis=0) / 2, axis=1)

    return predict


def one_neighbour(features, labels):
    def predict(S, rows):
        known = features[S]
        return labels[np.argmax(rows.T @ known - np.square(known).sum(axis=0) / 2, axis=1)]

    return predict


def examples(X, y):
    """20 of 500 labelled images, which vote by their likeness to the image in question."""
    X = X - X.mean(axis=0)
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    classes = np.float32(y[:500, None] == np.arange(10))

    def accuracy(rows):
        say = np.exp(8 * X[:500] @ X[rows].T)
        return lambda S: np.mean(np.argmax(say[S].T @ classes[S], axis=1) == y[rows]) * (len(S) > 0)

    return Costly(500, 20, accuracy(np.arange(500, 1500)), accuracy(np.arange(1500, len(y))))


def ensemble(X, y, seed):
    """15 of 300 ridge classifiers, by the log-likelihood of their mean prediction."""
    rng, beliefs = np.random.default_rng(seed), np.empty((300, len(y) - 2000))
    for model in range(300):
        pixels = rng.choice(X.shape[1], rng.integers(20, 120), replace=False)
        design = np.column_stack([np.tanh(rng.uniform(1, 4) * X[:, pixels]), np.ones(len(y))])
        train = rng.choice(2000, rng.integers(300, 2000), replace=False)
        gram = design[train].T @ design[train] + rng.uniform(0.1, 5) * np.eye(len(pixels) + 1)
        weights = np.linalg.solve(gram, design[train].T @ np.eye(10)[y[train]])
        chances = special.softmax(rng.uniform(5, 14) * design[2000:] @ weights, axis=1)
        beliefs[model] = np.take_along_axis(chances, y[2000:, None], axis=1).ravel()

    def likelihood(part):
        return lambda S: np.log(1e-6 + (part[S].mean(axis=0) if len(S) else 0.1)).mean()

    return Costly(
        300, 15, likelihood(beliefs[:, :1500].copy()), likelihood(beliefs[:, 1500:].copy())
    )


def sites(seed):
    """8 of 200 sites for 500 clients, by minus the mean distance."""
    rng = np.random.default_rng(seed)
    distances = cdist(rng.random((200, 2)), rng.random((500, 2)))

    def score(S):
        return -distances[S].min(axis=0, initial=2).mean()

    return Costly(200, 8, score, score)


def problems(data, fashion):
    """Each is a function of a seed."""
    lda = linear_discriminant
    return {
        "isolet": lambda seed: columns(lda, *table(data, "Isolet"), 20, (600, 500), seed),
        "pixels": lambda seed: columns(lda, *images(fashion, 6000, seed), 20, (2000, 1000), seed),
        "examples": lambda seed: examples(*images(fashion, 4500, seed)),
        "ensemble": lambda seed: ensemble(*images(fashion, 6000, seed), seed),
        "madelon": lambda seed: columns(
            one_neighbour, *table(data, "madelon"), 10, (600, 600), seed
        ),
    }
