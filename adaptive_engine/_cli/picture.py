"""What `--plot` draws."""

import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adaptive_engine._writing import saving
from adaptive_engine._writing.tables import printable
from adaptive_engine.oracles._geometry.globe import LATITUDE
from adaptive_engine.oracles._support.checks import is_sparse
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix
from adaptive_engine.oracles._support.words import shortened

_PICK, _REST = "#d55e00", "#b8bec6"
_MOST_POINTS, _MOST_NUMBERED, _MOST_NAMED = 5000, 12, 40
_STYLE = {"axes.spines.right": False, "axes.spines.top": False}


@rc_context(_STYLE)  # type: ignore[arg-type]
def draw_rows(
    path: str, gains: Floats, picks: Indices, matrix: Matrix, names: list[str], is_graph: bool
) -> None:
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    left.plot(np.arange(1, len(gains) + 1), gains, ".-", color=_PICK)
    left.set(title="What each pick added", xlabel="pick", ylabel="gain")
    left.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    if gains.size and gains.min() > 0 and gains.max() > 50 * gains.min():
        left.set_yscale("log")
    n = matrix.shape[0]
    others = np.sort(np.random.default_rng(0).choice(n, min(n, _MOST_POINTS), replace=False))
    shown = np.concatenate([picks, others])
    if is_graph and is_sparse(matrix):
        points = _by_degree(right, matrix)[shown]
    else:
        points = _on_a_plane(right, matrix[shown], names)
    label = "all" if len(others) == n else f"{len(others):,} of {n:,}"
    right.scatter(*points[len(picks) :].T, s=10, color=_REST, linewidths=0, label=label)
    right.scatter(*points[: len(picks)].T, s=36, color=_PICK, edgecolors="white", label="picks")
    _number(right, points[: min(len(picks), _MOST_NUMBERED)])
    right.set_title(f"The picks among the {'nodes' if is_graph else 'rows'}")
    figure.legend(loc="outside lower right", ncols=2, frameon=False)
    _save(figure, path)


@rc_context(_STYLE)  # type: ignore[arg-type]
def draw_scores(path: str, names: list[str], scores: Floats, meaning: str) -> None:
    figure = Figure(figsize=(7, 1.8 + 0.22 * min(len(names), _MOST_NAMED)), layout="constrained")
    axes, order = figure.subplots(), np.arange(1, len(names) + 1)
    gains = np.diff(scores, prepend=0)
    axes.barh(order, scores - gains, color=_REST, label="before")
    axes.barh(order, gains, left=scores - gains, color=_PICK, label="added")
    if len(names) <= _MOST_NAMED:
        axes.set_yticks(order, map(_label, names))
    axes.set(title="The score after each column", xlabel=meaning, ylim=(len(names) + 0.6, 0.4))
    figure.legend(loc="outside lower right", ncols=2, frameon=False)
    _save(figure, path)


def _number(axes: Axes, points: Floats) -> None:
    """In pick order, but for those that would be written over an earlier one."""
    axes.autoscale_view()
    pixels = axes.transData.transform(points.reshape(-1, 2))
    for order, point in enumerate(points):
        if (np.abs(pixels[:order] - pixels[order]).max(axis=1) > 14).all():
            axes.annotate(str(order + 1), point, xytext=(4, 4), textcoords="offset points")


def _by_degree(axes: Axes, weights: Matrix) -> Floats:
    degrees = np.diff(weights.indptr) - (weights.diagonal() != 0)
    ranks = np.argsort(np.argsort(-degrees, kind="stable")) + 1
    axes.set(xlabel="rank by number of neighbours", ylabel="neighbours", xscale="log")
    return np.column_stack([ranks, degrees])


def _on_a_plane(axes: Axes, rows: Matrix, names: list[str]) -> Floats:
    if rows.shape[1] <= 2:
        points = rows.toarray() if is_sparse(rows) else rows
        if len(names) == 2 and LATITUDE.fullmatch(names[0]):  # north is up
            points, names = points[:, ::-1], names[::-1]
        axes.set(**dict(zip(["xlabel", "ylabel"], map(_label, names), strict=False)))
        return np.pad(points.astype(float), [(0, 0), (0, 2 - rows.shape[1])])
    # Subspace iteration, which leaves sparse rows sparse.
    centre = np.asarray(rows.mean(axis=0, dtype=np.float64)).ravel()
    basis = np.random.default_rng(0).normal(size=(rows.shape[1], 2))
    for _ in range(30):
        basis = np.linalg.qr(rows.T @ (rows @ basis - centre @ basis))[0]
    axes.set(xlabel="first principal component", ylabel="second principal component")
    return rows @ basis - centre @ basis


def _label(name: str) -> str:
    return shortened(printable(name), 30).replace("$", r"\$")  # or it would be set as a formula


def _save(figure: Figure, path: str) -> None:
    target, content = Path(path).expanduser(), io.BytesIO()
    figure.savefig(content, format=target.suffix[1:].lower(), dpi=130)
    saving.write(target, content.getvalue())
