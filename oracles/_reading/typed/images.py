"""Small images that are stored in a table's cells, as Hugging Face's data sets store them."""

import io

import numpy as np
import pyarrow as pa

from adaptive_engine.oracles._reading.source import SMALLER
from adaptive_engine.oracles._reading.table import Column, Table
from adaptive_engine.oracles._support.memory import require_memory
from adaptive_engine.oracles._support.words import require_package

_MOST_PIXELS = 128 * 128  # larger images want an embedding, since their pixels say little


def holds_images(column: Column) -> bool:
    kind = column.cells.type
    if not pa.types.is_struct(kind) or {field.name for field in kind} != {"bytes", "path"}:
        return False
    first = (column.cells[0].as_py() or {}).get("bytes")
    return isinstance(first, bytes) and first.startswith((b"\x89PNG", b"\xff\xd8\xff"))


def pixels(table: Table, column: Column) -> np.ndarray:
    """A row for each image."""
    require_package("PIL", "files", "reading images")
    from PIL import Image

    way_out = "embed the images first, or --ignore the column"
    matrix, shape = np.empty((0, 0), np.uint8), None
    for row, cell in enumerate(column.cells):
        try:
            with Image.open(io.BytesIO(cell["bytes"].as_py())) as image:
                if image.width * image.height > _MOST_PIXELS:
                    raise ValueError(f"at {image.width} x {image.height} its pixels say little")
                own = np.asarray(image.convert("RGB") if image.mode == "P" else image)
            if own.shape != (shape := shape or own.shape):
                raise ValueError(f"its shape is {own.shape}, and the first one's {shape}")
        except (OSError, ValueError, TypeError, KeyError) as error:
            place = table.place(row, column.name)
            raise ValueError(f"{place}: the image cannot be used ({error}); {way_out}") from None
        if not row:
            require_memory(table.size * own.nbytes, f"the images in {table.name}", SMALLER)
            matrix = np.empty((table.size, own.size), own.dtype)
        matrix[row] = own.ravel()
    return matrix
