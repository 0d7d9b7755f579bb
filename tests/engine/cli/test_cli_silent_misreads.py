"""Files that could be read in a wrong way without any sign of it."""

import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from commands import answer, refusal, saved
from PIL import Image

from adaptive_engine._cli import main

POINTS = np.random.default_rng(0).random((60, 2))


def rows_in(path, flags=""):
    """All of them, in the order of the file."""
    found = answer(path, f"-k 500 {flags}")
    return [row for _, row in sorted(zip(found["selected"], found["rows"], strict=True))]


def part(path, start, stop):
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pa.table({"id": range(start, stop), "vector": POINTS[start:stop].tolist()})
    if path.suffix == ".parquet":
        return pyarrow.parquet.write_table(table, path)
    with pa.ipc.new_stream(path, table.schema) as stream:
        stream.write_table(table)


def ids_in(path, flags=""):
    return [row["id"] for row in rows_in(path, flags)]


@pytest.mark.parametrize(
    "layout",
    [
        "{}-00000.parquet",
        "data/{}-00000-of-00001.parquet",
        "{}/data-00000-of-00001.arrow",
        "x_{}.parquet",
    ],
)
def test_splits_are_not_joined_unasked(layout, tmp_path):
    part(tmp_path / layout.format("test"), 40, 60)
    part(tmp_path / layout.format("train"), 0, 40)
    assert "--part train" in refusal(tmp_path, "-k 3")
    assert "--part train" in refusal(tmp_path / "*", "-k 3")
    assert "it has test, train" in refusal(tmp_path, "-k 3 --part dev")
    assert ids_in(tmp_path, "--part train") == list(range(40))
    assert len(ids_in(tmp_path, "--part all")) == 60
    if layout.endswith("parquet"):
        assert max(answer(tmp_path, "-k 9 --part test --sharded")["selected"]) < 20


def test_a_saved_data_set_is_read_by_its_manifests(tmp_path):
    saved(tmp_path, json.dumps({"splits": ["fit", "held"]}), "dataset_dict.json")
    for split, start in (("fit", 0), ("held", 30)):
        part(tmp_path / split / "data-00000-of-00001.arrow", start, start + 30)
        part(tmp_path / split / "cache-5f2c.arrow", start, start + 30)
        state = {"_data_files": [{"filename": "data-00000-of-00001.arrow"}]}
        saved(tmp_path / split, json.dumps(state), "state.json")
    assert "--part fit" in refusal(tmp_path, "-k 3")
    for path, flags in [(tmp_path, "--part held"), (tmp_path / "held" / "*.arrow", "")]:
        assert ids_in(path, flags) == list(range(30, 60))
    (tmp_path / "fit" / "data-00000-of-00001.arrow").unlink()
    assert "which is missing" in refusal(tmp_path / "fit", "-k 3")


def test_a_delta_table_gives_its_live_rows_or_says_how_to_export_them(tmp_path):
    def commit(number, *actions):
        saved(tmp_path / "_delta_log", "\n".join(map(json.dumps, actions)), f"{number:020}.json")

    part(tmp_path / "g=1" / "a.parquet", 0, 60)
    part(tmp_path / "g=1" / "b c.parquet", 0, 30)
    (tmp_path / "_delta_log").mkdir()
    commit(0, {"add": {"path": "g=1/a.parquet"}})
    commit(1, {"add": {"path": "g=1/b%20c.parquet"}}, {"remove": {"path": "g=1/a.parquet"}})
    assert ids_in(tmp_path) == ids_in(tmp_path / "g=1" / "*.parquet") == list(range(30))
    commit(2, {"add": {"path": "g=1/b%20c.parquet", "deletionVector": {"cardinality": 1}}})
    assert "DeltaTable(path)" in refusal(tmp_path, "-k 3")
    (tmp_path / "_delta_log" / f"{0:020}.json").unlink()
    assert "compacted" in refusal(tmp_path, "-k 3")


@pytest.mark.parametrize(
    ("marker", "name"),
    [
        ("metadata/v1.metadata.json", "Iceberg"),
        (".hoodie/x", "Hudi"),
        ("_versions/1.manifest", "Lance"),
    ],
)
def test_other_table_formats_say_how_to_export_them(marker, name, tmp_path):
    part(tmp_path / "data" / "a.parquet", 0, 60)
    (tmp_path / marker).parent.mkdir()
    (tmp_path / marker).touch()
    for path in (tmp_path, tmp_path / "data" / "*.parquet"):
        assert f"{name} table" in refusal(path, "-k 3")


def test_small_images_are_compared_by_their_pixels(tmp_path):
    def png(shade):
        Image.new("L", (4, 4), shade).save(content := io.BytesIO(), "png")
        return {"bytes": content.getvalue(), "path": None}

    table = pa.table({"image": map(png, [0, 9, 20, 200, 210, 230]), "label": [0, 1] * 3})
    pyarrow.parquet.write_table(table, tmp_path / "images.parquet")
    assert sorted(answer(tmp_path / "images.parquet", "-k 2 --polish")["selected"]) == [1, 4]


def test_our_own_columns_are_never_features(tmp_path):
    pd.DataFrame(POINTS, columns=["gain", "noise"]).to_csv(tmp_path / "0.csv", index=False)
    for turn in (0, 1):
        answer(tmp_path / f"{turn}.csv", f"-k 30 -o {tmp_path}/{turn + 1}.csv")
    assert "Features: gain__, noise." in answer(tmp_path / "2.csv", "-k 3")["told"]
    np.save(tmp_path / "x.npy", POINTS)
    answer(tmp_path / "x.npy", f"-k 30 -o {tmp_path}/picks.csv")
    assert "gain (from an earlier selection)" in refusal(tmp_path / "picks.csv", "-k 3")


@pytest.mark.parametrize("header", ["text,label", "text,intent", "x,class"])
def test_a_label_as_a_feature_is_a_warning(header, tmp_path):
    first = (f"word {at}" if header[0] == "t" else at**0.5 for at in range(20))
    path = saved(tmp_path, header + "".join(f"\n{each},{at % 3}" for at, each in enumerate(first)))
    assert "Warning" in (told := answer(path, "-k 5 -q")["told"]) and "looks like a label" in told
    assert "label," not in answer(path, "-k 2 -q --columns 1")["told"]


PLACES = [(10.0, 60.0), (11.0, 60.0), (10.0, 60.6)]  # longitude first; 56 and 67 km from the first
FEATURES = [
    {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [*each, 5]},
        "properties": {"n": 2},
    }
    for each in PLACES
]
LINES = "".join(f"\n{x},{y}" for x, y in PLACES)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"type": "FeatureCollection", "features": FEATURES}, indent=1),
        "\n".join(map(json.dumps, FEATURES)),
        *(header + LINES for header in ("X,Y", "cx,cy", "POINT_X,POINT_Y", "lon,b")),
    ],
    ids=["collection", "features", "X", "cx", "POINT_X", "lon"],
)
def test_longitude_comes_first_where_the_file_says_so(content, tmp_path):
    weight = "--weight n" * content.startswith("{")
    found = answer(saved(tmp_path, content), f"-k 1 --metric haversine -q {weight}")
    assert found["cost"] / (1 + bool(weight)) == pytest.approx(55.6 + 66.7, abs=0.1)
    assert not found["told"]


def test_an_unknown_order_of_coordinates_is_a_warning(tmp_path):
    path = saved(tmp_path, "a,b" + LINES)
    assert "a is taken for latitude" in answer(path, "-k 1 --metric haversine -q")["told"]
    assert not answer(path, "-k 1 --metric haversine -q --columns b,a")["told"]
    area = {"geometry": {"type": "Polygon", "coordinates": [[[0.5, 0.0], [1, 1]]]}}
    path = saved(tmp_path, json.dumps([area, area]))
    assert "centroid" in refusal(path, "-k 1 --metric haversine")


@pytest.mark.parametrize(("top", "separator"), [("", " "), ("7 3\n", " "), ("", "\t")])
def test_word_vectors_keep_every_row(top, separator, tmp_path):
    words = ["the", '"we', "#" if separator == " " else "a", "nan", 'it,"', ",", "end"]
    lines = (separator.join([word, f"0.{at}", "1.5", f"-{at}.25"]) for at, word in enumerate(words))
    assert [row["0"] for row in rows_in(saved(tmp_path, top + "\n".join(lines)))] == words


BASKETS = [[1, 2, 3], [3, 4, 5], [4, 5, 6], [7, 8, 9]]
NAMED = [[f"item {each}" for each in basket] for basket in BASKETS]


@pytest.mark.parametrize(
    "lines",
    [
        [json.dumps({"items": each}) for each in BASKETS],
        [json.dumps({"id": at, "items": each}) for at, each in enumerate(NAMED)],
        [",".join(each) for each in NAMED],
        [",".join(each) for each in [*NAMED, ["item 1"]]],
        [" ".join(map(str, each)) for each in [*BASKETS, [1]]],
    ],
    ids=["numbers", "names", "even lines", "uneven lines", "lines of numbers"],
)
def test_coverage_takes_a_list_for_a_set(lines, tmp_path):
    found = answer(saved(tmp_path, "\n".join(lines)), "--objective coverage --cover 100%")
    assert (sorted(found["selected"]), found["value"]) == ([0, 2, 3], 9)


STAR = "source,target,weight\n" + "".join(f"hub,leaf{at},0.{at}\n" for at in range(3, 8))


def test_an_edge_covers_in_full_unless_told_otherwise(tmp_path):
    assert answer(path := saved(tmp_path, STAR), "--cover 100%")["selected"] == ["hub"]
    assert len(answer(path, "--cover 100% --partial-cover")["selected"]) == 5
    assert "--partial-cover" in refusal(path, "-k 1 --objective graph-cut --partial-cover")


@pytest.mark.parametrize("ids", [("a", "b", "c"), (2, 10, 1)])
def test_a_labelled_node_without_an_edge_is_a_node(ids, tmp_path):
    edges = saved(tmp_path, f"source,target\n{ids[0]},{ids[1]}\n")
    labels = saved(tmp_path, "node,size\n" + "".join(f"{each},3\n" for each in ids), "labels.csv")
    for flags in ("", "--radius 1"):
        found = answer(edges, f"--cover 100% --labels {labels} --weight size {flags}")
        assert ids[2] in found["selected"] and (len(found["selected"]), found["value"]) == (2, 9)


@pytest.mark.parametrize("gap", ["NA", "null", ""])
def test_a_missing_distance_can_mean_no_route(gap, tmp_path):
    path = saved(
        tmp_path, f"site,a,b,c,far\na,0,2,{gap},{gap}\nb,2,0,{gap},{gap}\nc,{gap},{gap},0,{gap}\n"
    )
    assert "--missing no-route" in (told := refusal(path, "-k 2 --metric distances"))
    assert "zero" not in told
    found = answer(path, "-k 2 --metric distances --missing no-route --ignore far")
    assert (found["selected"], found["cost"]) == ([0, 2], 2)
    assert answer(path, "-k 2 --metric distances --missing no-route")["cost"] == "inf"
    assert (
        "makes up a route"
        in answer(path, "-k 2 --metric distances --missing zero -q --ignore far")["told"]
    )


@pytest.mark.parametrize(
    ("header", "line", "flags", "way_out"),
    [
        ("from_id,to_id,travel_time", "{0},{1},{2}", "--metric distances", "--edges"),
        ("from_id,to_id,travel_time", "{0},{1},{2}", "--radius 9", "--edges"),
        ("from_id,to_id,travel_time", "{0},{1},{2}", "", "--edges"),
        ("distance,store,tract,demand", "{2},{0},10{1},{1}5", "--metric distances", "--no-edges"),
        ("distance,store,tract,demand", "{2},s{0},10{1},{1}5", "--metric distances", "--no-edges"),
    ],
)
def test_a_table_of_pairs_names_both_readings(header, line, flags, way_out, tmp_path):
    lines = (line.format(site, town, 3.5 + site * town) for site, town in np.ndindex(3, 5))
    path = saved(tmp_path, "\n".join([header, *lines]))
    assert "table of pairs" in (told := refusal(path, f"-k 2 {flags}")) and way_out in told
    assert len(answer(path, f"-k 2 {flags} {way_out}")["selected"]) == 2


@pytest.mark.parametrize("size", [6, 90])
@pytest.mark.parametrize("with_row_ids", [False, True])
def test_a_header_of_ids_above_a_square_matrix_is_seen(size, with_row_ids, tmp_path):
    ids, line = np.arange(101, 101 + size), np.arange(size) ** 2
    frame = pd.DataFrame(np.abs(line - line[:, None]), ids, ids)
    frame.to_csv(tmp_path / "d.csv", index=with_row_ids, index_label="0")
    found = answer(tmp_path / "d.csv", "-k 1 --metric distances")
    assert (found["selected"], found["cost"]) == ([frame.sum().argmin()], frame.sum().min())


@pytest.mark.parametrize("units", [",kg,cm", "-,[mg/L],(°C)", ",-,km"])
def test_a_row_of_units_is_skipped(units, tmp_path):
    path = saved(tmp_path, f"name,mass,size\n{units}\na,1,2\nb,3,4\nc,5,6\n")
    assert "row of units" in (found := answer(path, "-k 1"))["told"] and found["selected"] == [1]
    path = saved(tmp_path, "name,mass,size\nz,unknown,lost\na,1,2\nb,3,4\nc,5,6\n")
    assert "not a number" in refusal(path, "-k 1")


def test_counts_for_jaccard_get_advice_in_flags(tmp_path):
    told = refusal(saved(tmp_path, "a,b\n2,0\n1,1\n"), "-k 1 --metric jaccard")
    assert "--metric cosine" in told and "data >" not in told


def test_a_quoted_pattern_is_not_expanded_on_windows(tmp_path, monkeypatch, capsys):
    for number in (0, 1):
        part(tmp_path / f"train-{number}.parquet", 30 * number, 30 * number + 30)
    monkeypatch.setattr("sys.argv", ["ae", "select", f"{tmp_path}/train-*.parquet", "-k", "2"])
    monkeypatch.setattr("click.core.os", type("Windows", (), {"name": "nt", "environ": {}}))
    main(prog_name="adaptive-engine", standalone_mode=False)
    assert "Read 60 rows" in capsys.readouterr().err
