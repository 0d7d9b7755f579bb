"""Tables of any library that narwhals knows, such as pandas, polars and Arrow."""

import decimal
import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np

from adaptive_engine.oracles._support.types import Indices
from adaptive_engine.oracles._support.warning import warn


def _wrapped(data: Any) -> Any:
    """narwhals' view of a table or of one column, and None for anything else."""
    if data is None or isinstance(data, np.ndarray | list | tuple):
        return None
    import narwhals

    if narwhals.dependencies.is_polars_lazyframe(data):
        raise TypeError("a lazy table has no rows yet; pass table.collect()")
    wrapped = narwhals.from_native(data, pass_through=True, eager_only=True, allow_series=True)
    return None if wrapped is data else wrapped


def is_table(data: Any) -> bool:
    """Or a column of one."""
    return hasattr(data, "iloc") or _wrapped(data) is not None


def as_pandas(data: Any) -> Any:
    """A table or column in pandas, with numbers of any type as numbers; all else as it is."""
    if not is_table(data):
        return data
    data = data if hasattr(data, "iloc") else _wrapped(data).to_pandas()
    if data.ndim == 1:
        return with_plain_numbers(data)
    data = data.copy(deep=False)
    for position in np.flatnonzero([dtype.kind == "O" for dtype in data.dtypes]).tolist():
        data.isetitem(position, with_plain_numbers(data.iloc[:, position]))
    return data


def with_plain_numbers(column: Any) -> Any:
    """An array or Series of `Decimal`s or other number objects as floats; any other as it is."""
    if column.dtype.kind != "O" or column.dtype.name == "category" or not len(column):
        return column
    import pandas

    present = ~np.asarray(pandas.isna(column))
    cells = np.asarray(column, dtype=object)[present]
    if not cells.size or not all(isinstance(c, numbers.Real | decimal.Decimal) for c in cells):
        return column
    floats = np.full(column.shape, np.nan)
    floats[present] = cells
    if not hasattr(column, "iloc"):
        return floats
    return pandas.Series(floats, column.index, name=column.name)


def with_vectors_spread(data: Any, name: str) -> Any:
    """A matrix, if `data` is or has a column with a vector in each cell; else `data` itself."""
    if isinstance(data, np.ndarray):
        columns = [data] if data.ndim == 1 else []
    elif hasattr(data, "iloc"):
        has_objects = data.ndim == 2 and any(kind.kind == "O" for kind in data.dtypes)
        columns = (
            [data] if data.ndim == 1 else [each for _, each in data.items()] if has_objects else []
        )
    elif (table := _wrapped(data)) is not None:
        columns = list(table.iter_columns()) if hasattr(table, "columns") else [table]
    else:
        columns = [data] if hasattr(data, "to_pylist") else []  # an Arrow array
    arrays = [np.asarray(each) for each in columns]
    if not any(each.ndim > 1 or _first_vector(each) is not None for each in arrays):
        return data
    return np.hstack([_spread(each, name) for each in arrays])


def _first_vector(column: np.ndarray) -> Any:
    cells = (cell for cell in column if cell is not None) if column.dtype == object else iter(())
    first = next(cells, None)
    return first if isinstance(first, np.ndarray | list | tuple) else None


def _spread(column: np.ndarray, name: str) -> np.ndarray:
    if (first := _first_vector(column)) is None:
        return column.reshape(len(column), -1)
    for row, cell in enumerate(column):
        if not hasattr(cell, "__len__") or len(cell) != len(first):
            raise ValueError(
                f"row {row} of {name} lacks a vector of {len(first)} numbers, as the first row "
                "has; drop or mend it"
            )
    return np.array(column.tolist()).reshape(len(column), -1)


def column_names(data: Any) -> list[Hashable] | None:
    table = data if hasattr(data, "iloc") else _wrapped(data)
    return list(table.columns) if hasattr(table, "columns") else None


def take_rows(table: Any, positions: Indices) -> Any:
    """Of the table's own type. pandas goes apart here, since narwhals refuses repeated names."""
    return (
        table.iloc[positions] if hasattr(table, "iloc") else _wrapped(table)[positions].to_native()
    )


def take_columns(table: Any, positions: Indices) -> Any:
    if hasattr(table, "iloc"):
        return table.iloc[:, positions]
    return _wrapped(table)[:, positions.tolist()].to_native()


def join_rows(top: Any, bottom: Any) -> Any:
    import narwhals
    import pandas

    if hasattr(top, "iloc"):
        return pandas.concat([top, bottom])
    top, bottom = _wrapped(top), _wrapped(bottom)
    if hasattr(top, "columns"):
        return narwhals.concat([top, bottom]).to_native()
    return narwhals.concat([top.alias("").to_frame(), bottom.alias("").to_frame()])[""].to_native()


def check_same_rows(table: Any, **others: Any) -> None:
    for name, other in others.items():
        if not (hasattr(table, "iloc") and hasattr(other, "iloc")):
            continue
        own, theirs = table.index, other.index
        if len(own) == len(theirs) and not own.equals(theirs) and own.isin(theirs).all():
            warn(
                f"{name} has the table's index in another order, but rows are matched by position; "
                f"to match them by label, pass {name}.loc[table.index]"
            )


def check_same_columns(table: Any, other: Any, name: str) -> None:
    if other is None or None in (own := column_names(table), theirs := column_names(other)):
        return
    if own != theirs and set(own or ()) == set(theirs or ()):
        warn(
            f"{name} has the columns of data in another order, but they are matched by position; "
            f"to match them by name, pass {name}[list(data.columns)]"
        )
