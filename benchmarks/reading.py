"""The command's reader beside the libraries' own, and how it grows with the rows."""

import multiprocessing
import tempfile
import zipfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import harness
import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet

from adaptive_engine.oracles._reading.files import read
from adaptive_engine.oracles._reading.gaps import Gaps
from adaptive_engine.oracles._reading.roles import choose, stacked
from adaptive_engine.oracles._reading.settings import Reading


def load(path):
    """From the file to the checked matrix of features, with the original cells kept."""
    table = read(str(path), Reading())
    choice = choose(table, {"columns": (), "ignore": ()}, {}, also=[])
    return stacked(table, choice, Gaps(table.size, None, []))


def arrow(path):
    if path.suffix != ".zip":
        return pyarrow.csv.read_csv(path)
    with zipfile.ZipFile(path) as archive:
        return pyarrow.csv.read_csv(archive.open(archive.namelist()[0]))


def peak(path, small):
    load(small)  # imports and thread pools
    with harness.peak_memory() as most:
        matrix = load(path)
    return most[0], matrix.nbytes


def measure(name, path, small):
    readers = {"ours": load, "arrow": arrow, "pandas": pd.read_csv}
    calls = {key: lambda reader=reader: len(reader(path)) for key, reader in readers.items()}
    seconds, rows = harness.interleaved(calls, repeats=3 if path.stat().st_size > 1e8 else 7)
    assert len(set(rows.values())) == 1
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        memory, _ = fresh.submit(peak, path, small).result()
    ratios = (f"{seconds['ours'] / seconds[peer]:.2f}" for peer in ("arrow", "pandas"))
    return name, f"{rows['ours']:,}", f"{seconds['ours']:.3f}", *ratios, f"{memory / 2**20:.0f}"


def write_parts(folder, rows, width, parts=10):
    rng = np.random.default_rng(0)
    folder.mkdir()
    for part in range(parts):
        numbers = rng.random(rows // parts * width, np.float32)
        vectors = pyarrow.FixedSizeListArray.from_arrays(numbers, width)
        ids = np.arange(part * len(vectors), (part + 1) * len(vectors)).astype(str)
        table = pyarrow.table(
            {"id": ids, "embedding": vectors.cast(pyarrow.list_(pyarrow.float32()))}
        )
        pyarrow.parquet.write_table(table, folder / f"part-{part}.parquet")


def measure_vectors(name, path, small, peer):
    calls = {"ours": lambda: load(path).shape, "arrow": lambda: len(peer(path))}
    seconds, found = harness.interleaved(calls, repeats=3)
    assert found["ours"][0] == found["arrow"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        memory, size = fresh.submit(peak, path, small).result()
    ratios = seconds["ours"] / seconds["arrow"], memory / size
    shape = "{:,} × {}".format(*found["ours"])
    return name, shape, f"{seconds['ours']:.2f}", *(f"{ratio:.2f}" for ratio in ratios)


def vectors(width):
    with tempfile.TemporaryDirectory() as folder:
        small, parts, lines = (Path(folder, name) for name in ("small", "parts", "lines.jsonl"))
        write_parts(small, 100, width)
        write_parts(parts, 10**6, width)
        some = pd.read_parquet(parts / "part-0.parquet")[:50_000]
        some.to_json(lines, orient="records", lines=True)
        harness.print_table(
            ["vectors", "shape", "seconds", "÷ pyarrow", "peak memory ÷ vectors"],
            [
                measure_vectors("ten Parquet parts", parts, small, pyarrow.parquet.read_table),
                measure_vectors("JSON Lines", lines, small, pyarrow.json.read_json),
            ],
        )


def tables(data):
    packed = data / "uber/uber-raw-data-apr14.csv.zip"
    with zipfile.ZipFile(packed) as archive, tempfile.TemporaryDirectory() as folder:
        header, body = archive.read(archive.namelist()[0]).split(b"\n", 1)
        small, plain, large = (Path(folder, f"{name}.csv") for name in ("small", "plain", "large"))
        small.write_bytes(b"\n".join([header, *body.split(b"\n", 100)[:-1]]))
        plain.write_bytes(header + b"\n" + body)
        large.write_bytes(header + b"\n" + body * 10)
        files = {"zipped": packed, "unzipped": plain, "ten times the rows": large}
        harness.print_table(
            ["Uber pick-ups", "rows", "seconds", "÷ pyarrow", "÷ pandas", "peak MiB"],
            (measure(name, path, small) for name, path in files.items()),
        )


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the public data sets, to time CSV too")
    parser.add_argument("--width", type=int, default=128, help="of the generated vectors")
    arguments = parser.parse_args()
    vectors(arguments.width)
    if arguments.data:
        tables(arguments.data)


if __name__ == "__main__":
    main()
