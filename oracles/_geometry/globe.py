"""Kilometres along the Earth's surface, from latitude and longitude in degrees."""

import functools
import math
import re
from typing import Any

import numpy as np

from adaptive_engine.oracles._geometry.measure import Measure
from adaptive_engine.oracles._geometry.squared_distances import largest_squared_distance
from adaptive_engine.oracles._support.checks import as_matrix, is_sparse
from adaptive_engine.oracles._support.frames import column_names, is_table
from adaptive_engine.oracles._support.jit import kernel
from adaptive_engine.oracles._support.types import Floats, Indices, Matrix

RADIUS = 6371.0088  # km, the Earth's mean
LATITUDE = re.compile(r"(.*[ _.-]|decimal)?lat(itude)?([ _.-].*)?", re.IGNORECASE)
LONGITUDE = re.compile(r"(.*[ _.-]|decimal)?(lng|lon|long|longitude)([ _.-].*)?", re.IGNORECASE)
_DEGREE = 19  # of the polynomial, which is then right to 14 digits
_RUN = 256


class Haversine(Measure):
    effort, is_embedded = 160, True

    def __init__(self, points: Matrix, clients: Matrix) -> None:
        super().__init__(points, clients)
        self._points, self._clients = on_sphere(points), on_sphere(clients).T.copy()

    @staticmethod
    def read(given: dict[str, Any]) -> list[Matrix]:
        return [_as_places(data, name) for name, data in given.items()]

    @staticmethod
    def embed(rows: Matrix) -> Matrix:
        return on_sphere(rows)

    @staticmethod
    def of_squares(squares: np.ndarray) -> Floats:
        return 2 * RADIUS * np.arcsin(np.minimum(np.sqrt(squares) / 2, 1))

    @staticmethod
    def embedded_radius(radius: float) -> float:
        return chord(radius) + 4 * np.finfo(float).eps

    def between(self, rows: Indices, columns: Indices | None = None) -> Floats:
        clients = self._clients if columns is None else self._clients.take(columns, axis=1)
        return _arcs(self._points[rows], clients, _arcsine())

    def farthest(self) -> float:
        square = largest_squared_distance(self._points, self._clients.T.copy(), np.float64)
        return 2 * RADIUS * math.asin(min(math.sqrt(square) / 2, 1))


def on_sphere(places: Matrix) -> Floats:
    """Unit vectors, which know neither a date line nor poles."""
    latitude, longitude = np.radians(places, dtype=np.float64).T
    across = np.where(np.abs(places[:, 0]) == 90, 0, np.cos(latitude))
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def is_x_and_y(first: str, second: str) -> bool:
    """As are x and y, or POINT_X and POINT_Y. On a map, x is the longitude."""
    found = re.fullmatch(r"(c|.*[ _.-])?x((?:[ _.-]|coord).*)?", first.lower())
    return found is not None and second.lower() == f"{found[1] or ''}y{found[2] or ''}"


def chord(kilometres: float) -> float:
    """The straight distance between unit vectors that lie so far apart."""
    return 2 * math.sin(min(kilometres / RADIUS, math.pi) / 2)


def _as_places(data: Any, name: str) -> Matrix:
    places = as_matrix(data.toarray() if is_sparse(data) and data.shape[1] == 2 else data, name)
    order = "metric='haversine' takes two columns in degrees, latitude first and then longitude"
    if places.shape[1] != 2:
        raise ValueError(f"{order}, but {name} has {places.shape[1]}; pass just those two")
    names = [str(each) for each in column_names(data) or ()] if is_table(data) else []
    if names and (
        LONGITUDE.fullmatch(names[0]) or LATITUDE.fullmatch(names[1]) or is_x_and_y(*names)
    ):
        raise ValueError(f"{order}, but {name} has {names[0]} first; swap the columns")
    for column, (what, limit) in enumerate([("latitude", 90), ("longitude", 360)]):
        if (wrong := np.flatnonzero(np.abs(places[:, column]) > limit)).size:
            raise ValueError(
                f"row {wrong[0]} of {name} has the {what} {places[wrong[0], column]:g}, but none "
                f"lies beyond ±{limit}; check the columns' order and unit: {order}"
            )
    return places


@functools.cache
def _arcsine() -> Floats:
    """Of arcsin(s) / s in powers of 4s² − 1, for s² up to ½, the highest first.

    Unlike the library's arcsine, a polynomial is computed for several pairs at once.
    """
    from numpy.polynomial import chebyshev

    def ratio(t: Any) -> Any:
        return np.arcsin(s := np.sqrt((t + 1) / 4)) / s

    powers = chebyshev.cheb2poly(chebyshev.chebinterpolate(ratio, _DEGREE))
    return np.pad(powers, (0, -len(powers) % 4))[::-1].astype(np.float64)  # four to a step


@kernel()
def _arcs(points: Any, clients: Any, coefficients: Any) -> Any:
    block = np.empty((len(points), clients.shape[1]))
    direct, opposite, powers, ratios = (
        np.empty(_RUN),
        np.empty(_RUN),
        np.empty(_RUN),
        np.empty(_RUN),
    )
    for start in range(0, clients.shape[1], _RUN):  # short plain loops, which are vectorised
        stop = start + _RUN
        xs, ys, zs = clients[0][start:stop], clients[1][start:stop], clients[2][start:stop]
        for i in range(len(points)):
            x, y, z, row = points[i, 0], points[i, 1], points[i, 2], block[i][start:stop]
            for j in range(len(row)):
                # Beyond a quarter circle, the chord to the opposite point keeps more digits.
                direct[j] = (x - xs[j]) ** 2 + (y - ys[j]) ** 2 + (z - zs[j]) ** 2
                opposite[j] = (x + xs[j]) ** 2 + (y + ys[j]) ** 2 + (z + zs[j]) ** 2
                powers[j], ratios[j] = min(direct[j], opposite[j]) - 1, 0.0
            for at in range(0, len(coefficients), 4):
                a, b, c, d = coefficients[at : at + 4]
                for j in range(len(row)):
                    t = powers[j]
                    ratios[j] = (((ratios[j] * t + a) * t + b) * t + c) * t + d
            for j in range(len(row)):
                angle = np.sqrt(min(direct[j], opposite[j])) * ratios[j]
                row[j] = RADIUS * (angle if direct[j] <= opposite[j] else np.pi - angle)
    return block
