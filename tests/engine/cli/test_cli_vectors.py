"""Vectors give one result in every form, come back whole, and are never passed over in silence."""

import gzip
import io
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from commands import answer, call, refusal, saved
from places import TESTS

from adaptive_engine.oracles._reading import parts
from adaptive_engine.oracles._reading.files import read
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._support import memory

FAULTS = TESTS / "faults"
# Eighths are exact in every type and in print; 30 of them make NumPy print several lines.
V = np.random.default_rng(0).integers(-80, 80, (12, 30)) / 8
WHOLE = (8 * V).astype(np.int8)
OTHERS = {"id": [f"{at:03}" for at in range(12)], "label": [0, 1, 2] * 4}
RECORDS = pd.DataFrame({**OTHERS, "v": V.tolist()}).to_dict("records")


def greedy(points, k=3):
    squared = ((points[:, None] - points) ** 2).sum(axis=2)
    picks = []
    for _ in range(k):
        picks.append(min(range(len(points)), key=lambda at: squared[[*picks, at]].min(0).sum()))
    return picks


def table(vectors):
    return pa.table({**OTHERS, "v": vectors})


def parquet(data):
    pq.write_table(data, content := io.BytesIO(), row_group_size=5)
    return content.getvalue()


def arrow(data, layout=pa.ipc.new_file, compression=None):
    options, content = pa.ipc.IpcWriteOptions(compression=compression), io.BytesIO()
    with layout(content, data.schema, options=options) as file:
        file.write_table(data, 1 + len(data) // 3)
    return content.getvalue()


def lines(records, **style):
    return "".join(json.dumps(each, **style) + "\n" for each in records)


def cells(write, vectors=V, **style):
    return pd.DataFrame({**OTHERS, "v": list(map(write, vectors))}).to_csv(index=False, **style)


def loaded(folder, content, **reading):
    return read(str(saved(folder, content)), Reading(**reading))


@pytest.mark.parametrize(
    "name", ["emb.parquet", "emb.jsonl", "parts", "parts/*-0000?-*", "emb_saved_as.csv"]
)
def test_the_reported_files_give_the_same_picks(name):
    points = np.stack(pd.read_parquet(FAULTS / "emb.parquet").embedding)
    assert answer(FAULTS / name, "-k 3 --algorithm greedy")["selected"] == greedy(points)


def test_the_reported_whole_numbers_are_the_features():
    points = np.stack(pd.read_parquet(path := FAULTS / "emb_int8.parquet").embedding)
    assert answer(path, "-k 3 --algorithm greedy")["selected"] == greedy(points.astype(float))


FORMS = {
    "json in a cell": cells(lambda v: json.dumps(v.tolist(), separators=",:")),
    "tuple": cells(lambda v: tuple(v.tolist())),
    "numpy str": cells(str),
    "numpy repr": cells(repr, V.astype(np.float32)),
    "numpy scalars": cells(lambda v: str(list(v))),
    "numpy in tabs": cells(str, sep="\t"),
    "one row of a batch": cells(lambda v: str(v[None])),
    "torch": cells(lambda v: f"tensor({v.tolist()}, device='cuda:0')"),
    "postgres": cells(lambda v: "{" + ",".join(map(str, v)) + "}"),
    "bare": cells(lambda v: " ".join(map(str, v))),
    "decimal commas": cells(lambda v: "; ".join(map(str, v)).replace(".", ",").join("[]")),
    "no quotes": cells(lambda v: v.tolist()).replace('"', ""),
    "printed one by one": "".join(f"{row}\n" for row in V),
    "no header": cells(lambda v: v.tolist(), header=False),
    "no header, tabs": cells(lambda v: v.tolist(), header=False, sep="\t"),
    "text in parquet": parquet(table(list(map(str, V)))),
    "halves": parquet(table(list(V.astype(np.float16)))),
    "decimals": parquet(table([list(map(Decimal, row)) for row in V.tolist()])),
    "nested": parquet(table(V.reshape(12, 5, 6).tolist())),
    "tensors": arrow(table(pa.FixedShapeTensorArray.from_numpy_ndarray(V.reshape(12, 5, 6)))),
    "arrow": arrow(table(pa.FixedSizeListArray.from_arrays(V.ravel(), 30)), compression="lz4"),
    "arrow stream": arrow(table(list(V)), pa.ipc.new_stream),
    "arrow views": arrow(
        pa.table({"id": pa.array(OTHERS["id"], pa.string_view()), "v": list(V)}), compression="zstd"
    ),
    "arrow list views": arrow(table(pa.array(V.tolist(), pa.list_view(pa.float32())))),
    "arrow categories of views": arrow(
        table(list(V)).append_column(
            "kind", pa.DictionaryArray.from_arrays([0] * 12, pa.array(["a"], pa.string_view()))
        )
    ),
    "json lines, utf-16": lines(RECORDS).replace("\n", "\r\n\r\n").encode("utf-16"),
    "json lines, packed": gzip.compress(lines(RECORDS).encode()),
    "json lines, indented": lines(RECORDS, indent=2),
    "json lines of bare vectors": lines(V.tolist()),
    "json lines of batches": lines(V[:, None].tolist()),
    "json lines of records in records": lines({"id": 1, "model": each} for each in RECORDS),
    "json lines of mixed types": lines([RECORDS[0] | {"id": 7, "more": 2**70}, *RECORDS[1:]]),
    "json lines of quoted numbers": lines({"v": list(map(str, row))} for row in V),
    "json lines from markdown": f"```json\n{lines(RECORDS)}```\n",
    "json list": json.dumps(RECORDS),
    "json list of vectors": json.dumps(V.tolist(), indent=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_vectors(form, tmp_path):
    got = loaded(tmp_path, FORMS[form])
    np.testing.assert_array_equal(got.matrix, V)
    assert all(len(each.picked(np.array([7, 2]))) == 2 for each in got.columns)


def test_whole_numbers_bits_and_sets(tmp_path):
    bits = V > 0
    for content, expected in [
        (cells(str, WHOLE), WHOLE),
        (parquet(table(list(bits))), bits),
        (cells(lambda v: v.tolist(), bits), bits),
        (cells(lambda v: "".join(map(str, v * 1)), bits), bits),
    ]:
        np.testing.assert_array_equal(loaded(tmp_path, content, metric="jaccard").matrix, expected)
    sets = loaded(tmp_path, cells(np.flatnonzero, bits), metric="jaccard").matrix
    np.testing.assert_array_equal(sets.toarray(), bits)


def test_long_json_lines_keep_their_cells(tmp_path):
    records = [{"day": "2024-01-02", "v": row} for row in V.tolist()] * 40
    for last in ({"day": "2024-01-03", "v": [1] * 30}, {"day": 5, "v": [1] * 30, "new": "x"}):
        got = loaded(tmp_path, lines([*records, last]))
        np.testing.assert_array_equal(got.matrix, [*np.tile(V, (40, 1)), [1] * 30])
        assert got.columns[0].cells.unique().to_pylist() == ["2024-01-02", str(last["day"])]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (cells(lambda v: str(np.tile(v, 40))), "cut short with '...'"),
        (cells(lambda v: str(v.tolist())[:60]), "lacks its ']'"),
        (cells(lambda v: v.tolist()).replace("]", ", x]", 1), "row 0 (line 2), column 'v'"),
        (cells(lambda v: v.tolist()).replace("]", ", 1]", 1), "has 31 numbers, but others have 30"),
        (cells(lambda v: f"(99,[1,5,7],{v[:3].tolist()})"), "is sparse"),
        (lines({"v": {"indices": [0, 9], "values": row[:2]}} for row in V.tolist()), "sparse"),
        (cells(lambda v: 0 if v[0] == V[0, 0] else v.tolist()), "has 1 numbers"),
        (lines(RECORDS)[:-9], "line 12, is not JSON"),
        (json.dumps(RECORDS)[:-1], "cut short"),
        (pd.DataFrame(RECORDS).to_json(), "lines=True"),
        (lines([*RECORDS, {"id": "x"}]), "row 12, column 'v': the cell is empty"),
        (cells(lambda v: [None, *v[1:].tolist()]), "the vector lacks a number"),
        (parquet(pa.table({"a": list(V), "b": list(V)})), "name one or more with --columns"),
        (FORMS["arrow"][:-20], "cut short"),
        (lines(RECORDS * 30) + '{"v":' + "[" * 10**6, "line 361, nests"),
        (lines(RECORDS) + '{"a":' * 40 + "1" + "}" * 40, "over 32 deep"),
        (lines({f"{row} {at}": 1 for at in range(6000)} for row in range(2)), "different keys"),
        (arrow(pa.table({"v": json.loads("[" * 40 + "1" + "]" * 40)})), "over 32 deep"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_what_is_refused(content, cause, tmp_path):
    assert cause in refusal(saved(tmp_path, content), "-k 2")


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_an_arrow_file_past_the_limit(codec, tmp_path):
    content = arrow(pa.table({"x": np.zeros(2**18)}), compression=codec)
    assert "unpacks to 2.0 MiB" in refusal(saved(tmp_path, content), "-k 1 --max-unpacked 0.001")


@pytest.mark.parametrize("name", ["emb.jsonl", "parts"])
def test_what_does_not_fit(name, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 5000)
    assert f"{FAULTS / name} needs" in refusal(FAULTS / name, "-k 1")


def test_a_missing_vector_is_dropped_or_filled(tmp_path):
    path = saved(tmp_path, parquet(table([None, *V[1:]])))
    flags = "-k 3 --algorithm greedy --missing"
    assert answer(path, f"{flags} drop")["selected"] == [at + 1 for at in greedy(V[1:])]
    assert answer(path, f"{flags} mean")["selected"] == greedy(np.vstack([V[1:].mean(0), V[1:]]))


def test_flags_choose_among_vectors_and_columns(tmp_path):
    weight = 30.0 * np.arange(12) ** 0.5
    data = pa.table({"a": list(V[:, :9]), "b": list(V[:, 9:]), "weight": weight})
    path = saved(tmp_path, parquet(data))
    for flags, points in {
        "--part b": V[:, 9:],
        "--ignore b": V[:, :9],
        "--columns a,b": V,
        "--columns a,weight": np.column_stack([V[:, :9], weight]),
        "--part a --columns 0,4": V[:, [0, 4]],
        "--ignore a,b": weight[:, None],
    }.items():
        got = answer(path, f"-k 3 --algorithm greedy {flags}")
        assert got["selected"] == greedy(points), flags
        assert ("Warning" in got["told"]) == flags.startswith("--part b")


@pytest.mark.parametrize(
    "column",
    [
        {"tokens": [list(range(1, at + 2)) for at in range(12)]},
        {"place": [str(tuple(row)) for row in V[:, 5:7].tolist()]},
        {"embedding": [row.tobytes() for row in V]},
    ],
    ids=lambda column: next(iter(column)),
)
def test_what_may_be_vectors_is_warned_of_even_when_quiet(column, tmp_path):
    path = saved(tmp_path, parquet(pa.table({"x": V[:, 0], "y": V[:, 1], **column})))
    (name,), flags = column, "-k 3 -q --algorithm greedy"
    got = answer(path, flags)
    assert got["selected"] == greedy(V[:, :2])
    assert f"--ignore {name!r}" in got["told"]
    assert not answer(path, f"{flags} --ignore {name}")["told"]


@pytest.mark.parametrize("cell", ["(0, 10]", "(1,234.50)", "555 123 4567", "['a', 'b']", "[1] Doe"])
def test_what_is_no_vector(cell, tmp_path):
    assert not loaded(tmp_path, cells(lambda _: cell)).columns[-1].holds_vectors()


def test_a_field_of_a_record_can_be_capped_and_a_vector_can_predict(tmp_path):
    records = [
        {"v": each["v"], "meta": {"kind": each["label"]}, "y": each["v"][4]} for each in RECORDS
    ]
    path = saved(tmp_path, lines(records))
    picks = answer(path, "-k 5 --cap meta.kind=1")["rows"]
    assert sorted(row["meta"]["kind"] for row in picks) == [0, 1, 2]
    for each in (path, saved(tmp_path, pd.DataFrame(records).to_csv(), "other.csv")):
        assert answer(each, "--target y -k 1 --no-held-out", "features")["selected"] == ["4"]


@pytest.mark.parametrize("suffix", ["parquet", "arrow", "jsonl", "csv", "xlsx"])
def test_output_keeps_every_cell(suffix, tmp_path):
    extra = {"long": 2**60 + np.arange(12), "meta": [{"tags": ["é", None]}] * 12}
    data = pa.table({"id": list(map(str, range(12))), "v": list(np.float32(V / 3)), **extra})
    path, out = saved(tmp_path, parquet(data)), tmp_path / f"out.{suffix}"
    assert call("select", path, f"-k 3 --algorithm greedy -o {out}").exit_code == 0
    expected = data.take(greedy(V))
    if suffix in ("parquet", "arrow"):
        found = pq.read_table(out) if suffix == "parquet" else pa.ipc.open_file(out).read_all()
        assert found.drop_columns(["row", "gain"]).equals(expected)
        return
    if suffix == "jsonl":
        rows = list(map(json.loads, out.read_text().splitlines()))
    else:
        found = (pd.read_csv if suffix == "csv" else pd.read_excel)(out, dtype=str)
        decoded = {name: found[name].map(json.loads) for name in ("v", "meta", "long")}
        rows = found.assign(**decoded).to_dict("records")
    assert [{name: row[name] for name in data.column_names} for row in rows] == expected.to_pylist()


def test_empty_records_can_be_written(tmp_path):
    path = saved(tmp_path, lines(each | {"meta": {}} for each in RECORDS))
    assert call("select", path, f"-k 1 -o {tmp_path}/out.parquet").exit_code == 0
    assert pq.read_table(tmp_path / "out.parquet")["meta"].to_pylist() == ["{}"]


def test_a_sheet_never_cuts_a_vector(tmp_path):
    path = saved(tmp_path, parquet(table(list(np.tile(V / 3, 100)))))
    done = call("select", path, f"-k 2 -o {tmp_path}/out.xlsx")
    assert "too long for a sheet" in done.stderr
    assert (done.exit_code, len(done.stdout.splitlines())) == (1, 3)


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("parquet", parquet),
        ("arrow", arrow),
        ("jsonl.gz", lambda part: gzip.compress(lines(part.to_pylist()).encode())),
        ("csv", lambda part: part.to_pandas().to_csv(index=False)),
    ],
)
def test_parts_are_read_in_their_natural_order(suffix, write, tmp_path):
    data = table(list(V))
    for at in range(13):  # the last is empty, and every other has its columns reversed
        part = data.slice(at, 1).select(data.column_names[:: (-1) ** at])
        saved(tmp_path, write(part), f"part-{at}.{suffix}")
    for name in ("_SUCCESS", "README.md", "dataset_info.json", ".part-0.crc"):
        saved(tmp_path, "x", name)
    for path in (tmp_path, tmp_path / f"part-*.{suffix}"):
        got = read(str(path), Reading())
        np.testing.assert_array_equal(got.matrix, V)
        assert got.column("id", "").picked(np.array([11, 2])).to_pylist() == ["011", "002"]


def test_the_vectors_of_parquet_parts_are_held_once(tmp_path):
    many = np.tile(np.float32(V), (1000, 1))  # more than one batch
    for at, part in enumerate([many, V[:0], many[:7]]):
        vectors = pa.FixedSizeListArray.from_arrays(np.float32(part).ravel(), 30)
        pq.write_table(pa.table({"v": vectors}), tmp_path / f"{at}.parquet")
    got = read(str(tmp_path), Reading())
    np.testing.assert_array_equal(got.matrix, np.vstack([many, many[:7]]))
    assert all(np.shares_memory(got.matrix, each.values) for each in got.columns[0].cells.chunks)
    pq.write_table(pa.table({"v": list(WHOLE)}), tmp_path / "3.parquet")
    np.testing.assert_array_equal(read(str(tmp_path), Reading()).matrix[-19:], [*V[:7], *WHOLE])


def test_parts_of_an_array_and_of_a_partitioned_table(tmp_path):
    for at in range(12):
        np.save(tmp_path / f"{at}.npy", V[at : at + 1])
    np.testing.assert_array_equal(read(str(tmp_path), Reading()).matrix, V)
    pq.write_to_dataset(table(list(V)), tmp_path / "by label", partition_cols=["label"])
    rows = answer(tmp_path / "by label", "-k 5 --cap label=1")["rows"]
    assert sorted(
        int(row["id"]) % 3 for row in rows if int(row["id"]) % 3 == int(row["label"])
    ) == [0, 1, 2]


def test_parts_that_are_refused(tmp_path, monkeypatch):
    assert "no data files" in refusal(tmp_path, "-k 1")
    first = saved(tmp_path, "x,y\n1,2\n3,4\n", "a.csv")
    saved(tmp_path, "y,x\n1,2\n,4\n", "b.csv")
    assert f"row 3 (line 3 of {tmp_path}/b.csv), column 'y'" in refusal(tmp_path, "-k 1")
    assert "overwrite the input" in refusal(tmp_path, f"-k 1 -o {first}")
    assert "a pattern in quotes" in refusal(first, f"{tmp_path}/b.csv -k 1")
    saved(tmp_path, "x,z\n1,2\n", "c.csv")
    assert "c.csv lacks" in refusal(tmp_path, "-k 1")
    saved(tmp_path, lines(RECORDS), "d.jsonl")
    assert "several kinds (.csv, .jsonl)" in refusal(tmp_path, "-k 1")
    (tmp_path / "loop").mkdir()
    (tmp_path / "loop" / "again").symlink_to(tmp_path / "loop")
    assert "over 8 folders deep" in refusal(tmp_path / "loop", "-k 1")
    monkeypatch.setattr(parts, "_MOST_FILES", 2)
    assert "over 2 files" in refusal(tmp_path / "*.csv", "-k 1")
