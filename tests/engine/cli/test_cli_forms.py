"""A table gives one result however it was saved, or an error that says what to do."""

import bz2
import csv
import functools
import gzip
import io
import lzma
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from commands import answer, refusal, saved
from scipy import sparse

import adaptive_engine as ae
from adaptive_engine.oracles._reading.files import read
from adaptive_engine.oracles._reading.settings import Reading
from adaptive_engine.oracles._support import memory

RNG = np.random.default_rng(0)
X = RNG.uniform([0, -3000, 0], [900, 3000, 2500], (24, 3)).round(2)
KINDS = ["Comédie", "Action", "Action|Comédie", "Drama"] * 6
HEADER = ["name", "size", "balance", "weight", "kind"]
FLAGS = "-k 5 --cap kind=2"


def rows(number=str):
    return [[f"Zoë, no. {at}", *map(number, X[at].tolist()), KINDS[at]] for at in range(len(X))]


def written(table, separator=",", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n", **dialect).writerows(table)
    return text.getvalue()


def text(separator=",", number=str, **dialect):
    return written([HEADER, *rows(number)], separator, **dialect)


def grouped(thousands, point):
    return lambda value: f"{value:,}".translate(str.maketrans({",": thousands, ".": point}))


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def through(save):
    content = io.BytesIO()
    save(content)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    return through(book.save)


CLEAN = text()
FRAME = pd.DataFrame(rows(float), columns=HEADER)
SHUFFLED = FRAME.set_axis(RNG.permutation(1000)[:24] * 9)
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "spaces": text(" "),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "space after comma": text("\t", quoting=csv.QUOTE_ALL).replace("\t", ", "),
    "decimal comma": text(";", grouped("", ",")),
    "quoted decimal comma": text(",", grouped("", ",")),
    "thousands commas": text(",", grouped(",", ".")),
    "thousands points": text(";", grouped(".", ",")),
    "thousands spaces": text(";", grouped("\u00a0", ",")),
    "thousands apostrophes": text(";", grouped("'", ".")),
    "accounts": text(number=lambda value: f"${value}" if value > 0 else f"(${-value})"),
    "trailing minus": text(number=lambda value: f"{abs(value)}{'-' * (value < 0)}"),
    "units": text(number="{} kg".format),
    "exponents": text(number="{:+.8E}".format),
    "sep line": "sep=;\r\n" + text(";"),
    "title": "Sales, by name\n\n" + CLEAN,
    "padded title": "Sales;;;;\nExported;today;;;\n;;;;\n" + text(";"),
    "comments": "# made today, by hand\n" + CLEAN + "# the end\n",
    "empty rows": CLEAN.replace("Drama\n", "Drama\n\n  \n,,,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "empty columns below the header": CLEAN.replace("\n", ",\n").replace("kind,", "kind"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "line ends in cells": CLEAN.replace(", no.", "\nno."),
    "names": CLEAN.replace("kind", " KIND ").replace("size", "Size "),
    "labels": CLEAN.replace(",Action\n", ", ACTION \n", 3).replace("|Comé", " | come\u0301", 3),
    "totals": CLEAN + written([["Total", *X.sum(axis=0).round(2), ""]]),
    "saved index": SHUFFLED.to_csv(),
    "index saved twice": SHUFFLED.rename_axis("Unnamed: 0").reset_index().to_csv(),
    "row names of R": SHUFFLED.to_csv(index_label=False),
    "ids": SHUFFLED.rename_axis("MOVIEID").to_csv(),
    "dates as numbers": FRAME.assign(date=45_000 + 100 * np.arange(24)).to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"data.csv": CLEAN, "__MACOSX/._data.csv": "x"}),
    "xlsx": workbook(about=[["Read me"]], data=[["Sales"], [], HEADER, *rows(float)]),
    "parquet": SHUFFLED.astype({"kind": "category"}).to_parquet(),
    "parquet vectors": pd.DataFrame({"kind": KINDS, "n": range(24), "v": list(X)}).to_parquet(),
    "npz": through(lambda file: np.savez(file, X=X, kind=KINDS)),
}
ARRAYS = {
    "no header": written(X),
    "numbered header": pd.DataFrame(X).to_csv(),
    "years for names": pd.DataFrame(X, columns=[2019, 2020, 2021]).to_csv(index=False),
    "savetxt": through(lambda file: np.savetxt(file, X, header="a b c")),
    "aligned": through(lambda file: np.savetxt(file, X, "%12.2f")),
    "decimal commas only": written(X, ";").replace(".", ","),
    "npy": through(lambda file: np.save(file, np.asfortranarray(X).astype(">f8"))),
    "packed npy": gzip.compress(through(lambda file: np.save(file, X))),
    "sparse npz": through(lambda file: sparse.save_npz(file, sparse.coo_array(X))),
    "mat": through(lambda file: scipy.io.savemat(file, {"X": X, "Y": np.arange(24)})),
}


@functools.cache
def library(capped=False):
    constraint = ae.oracles.Cardinality(5)
    if capped:
        constraint &= ae.oracles.GroupCaps([kind.split("|") for kind in KINDS], 2)
    return ae.maximize(ae.oracles.FacilityLocation(X), constraint, fill=True)


def assert_same(got, expected):
    assert got["selected"] == expected.selected.tolist()
    assert got["value"] == pytest.approx(expected.value)


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_table(form, tmp_path):
    assert_same(answer(saved(tmp_path, FORMS[form]), f"{FLAGS} -q"), library(capped=True))


@pytest.mark.parametrize("form", ARRAYS)
def test_forms_of_an_array(form, tmp_path):
    assert_same(answer(saved(tmp_path, ARRAYS[form]), "-k 5 -q"), library())
    assert_same(answer("-", "-k 5 -q", stdin=ARRAYS[form]), library())


@pytest.mark.parametrize("seed", range(4))
def test_generated_tables_come_back(seed, tmp_path):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    words = ["Zoë", "a b", 'say "hi"', "x,y", "x;y", "two\nlines", "=sum", "#tag", "naïve"]
    for _ in range(50):
        n, width = rng.integers(3, 90), rng.integers(2, 6)
        numbers = (rng.normal(size=(n, width)) * 10.0 ** rng.integers(0, 7, width)).round(2)
        labels, place = rng.choice(words, n).tolist(), rng.integers(width + 1)
        style = grouped(*one_of(("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")))
        table = [list(map(style, row)) for row in numbers.tolist()]
        names = [f"c{at}" for at in range(width)]
        for row, label in zip([names, *table], ["label", *labels], strict=True):
            row.insert(place, label)
            row += [""] * (seed % 3)
        for at in rng.integers(n, size=rng.integers(3)):
            table.insert(at, one_of([], [""] * len(names)))
        has_header, separator = one_of(True, False), one_of(",", ";", "\t")
        table = [*one_of([], [["A title"], []]), *([names] * has_header), *table]
        content = one_of("", f"sep={separator}\n") + written(
            table, separator, quoting=one_of(csv.QUOTE_ALL, csv.QUOTE_MINIMAL)
        )
        content = content.replace("\n", one_of("\n", "\r\n", "\r"))
        encoded = content.encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))
        got = read(str(saved(tmp_path, one_of(bytes, gzip.compress)(encoded))), Reading())

        found = got.columns.pop(place).cells.to_pylist()
        assert [label.split() for label in found] == [label.split() for label in labels], content
        assert np.array_equal(np.column_stack(list(map(got.numbers, got.columns))), numbers)
        assert got.columns[0].named == has_header


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва столица", "Новосибирск", "Екатеринбург"]),
        ("cp932", ["東京都の人口", "大阪府です", "ソフトウェア"]),
        ("cp1252", ["Köln", "São Paulo", "Besançon"]),
    ],
)
def test_code_pages_are_named_and_read(encoding, words, tmp_path):
    content = written([["city", "x"], *zip(words, [1.5, 2.5, 9.5], strict=True)])
    got = answer(saved(tmp_path, content.encode(encoding)), "-k 3 --id city")
    assert sorted(got["ids"]) == sorted(words)
    assert f"read as {encoding}" in got["told"]


@pytest.mark.parametrize(
    ("content", "flag", "settled"),
    [
        ('x\n"1,234"\n"2,500"\n', "--decimal", {"--decimal point": 3734, "--decimal comma": 3.734}),
        ("a;x\nb;1.234\nc;2.500\n", "--decimal", {"--decimal comma": 3734}),
        ("x\n1,5\n2,25\n", "--separator", {"--decimal comma": 3.75}),
        ("x,1.5\n1,2\n3,4\n", "--no-header", {"--header": 10, "--no-header --missing zero": 11.5}),
        (zipped(a="x\n1\n2", b="x\n3\n4"), "--part", {"--part b": 7}),
        ("é,x\né,1\nè,2\n".encode() + b"\xe9,3\n", "--encoding", {"--encoding latin-1": 6}),
    ],
)
def test_an_ambiguous_file_names_the_flag(content, flag, settled, tmp_path):
    path, summing = saved(tmp_path, content), "--objective modular -k 3"
    assert flag in refusal(path, summing)
    for flags, total in settled.items():
        assert answer(path, f"{summing} {flags}")["value"] == pytest.approx(total)


@pytest.mark.parametrize("cell", ["two\nlines", "looks\n7,like a row\n8,and more"])
def test_line_ends_in_the_cells_of_a_file_of_many_blocks(cell, tmp_path):
    cell += "." * 300  # so that a block's last line end is within a cell
    content = written([["x", "text"], *[[0.5, "one line"]] * 99, *[[0.5, cell]] * 8000])
    table = read(str(saved(tmp_path, content)), Reading())
    assert (table.size, table.columns[1].cells.unique().to_pylist()) == (
        8099,
        ["one line", cell],
    )


def test_it_says_which_columns_it_used(tmp_path):
    frame = SHUFFLED.assign(userId=7, paid=range(24), nothing="")
    told = answer(saved(tmp_path, frame.to_csv()), FLAGS)["told"]
    assert "Features: size, balance, weight, paid." in told
    for reason in ("0 (a saved index)", "name (text)", "userId (an id)", "nothing (empty)"):
        assert reason in told


@pytest.mark.parametrize("flags", ["--columns 'SIZE,b*,3'", "--ignore extra"])
def test_choosing_columns(flags, tmp_path):
    path = saved(tmp_path, FRAME.assign(extra=1e6 * RNG.random(24)).to_csv(index=False))
    assert_same(answer(path, f"-k 5 {flags}"), library())


@pytest.mark.parametrize("cell", ["", "n/a", "oops", "inf"])
def test_a_bad_cell_is_placed_dropped_or_filled(cell, tmp_path):
    path = saved(tmp_path, f"Title\nx,y\n1,10\n\n2,{cell}\n3,20\n4,60\n")
    assert "row 1 (line 5), column 'y'" in refusal(path, "-k 1")
    summing = "-k 4 --objective modular --missing"
    assert answer(path, f"{summing} drop")["selected"] == [3, 2, 0]
    for how, filled in {"zero": 0, "median": 20, "mean": 30}.items():
        assert answer(path, f"{summing} {how}")["value"] == 100 + filled


def test_gaps_in_an_array(tmp_path):
    np.save(path := tmp_path / "x.npy", [[1, 10], [2, np.nan], [3, 20]])
    assert "row 1, column '1'" in refusal(path, "-k 1")
    assert answer(path, "-k 3 --objective modular --missing mean")["gains"] == [23, 17, 11]
    assert answer(path, "-k 3 --objective modular --missing drop")["selected"] == [2, 0]
    assert answer(path, "-k 3 --objective modular --ignore 1")["value"] == 6


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def lying_sparse(file):
    np.savez(file, format="csr", shape=[2, 2], data=[1.0], indices=[99], indptr=[0, 1, 1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no data rows"),
        ("a,b\n", "no data rows"),
        ("a,b\nx,y\nz,w\n", "no column of numbers"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3, has more cells"),
        ('a,b\n1,x\n3,"y\n6,z\n', "line 3, opens a quote"),
        ("name,x\nAnn,1,5\nBo,2,25\nCy,3,5\n", "line 2, has more cells"),
        ('[{"a": 1}]', "JSON"),
        (bytes(range(256)) * 20, "neither text"),
        (FORMS["gzip"][:-20], "cut short"),
        (FORMS["xlsx"][:-20], "cut short"),
        (FORMS["parquet"][:-20], "cut short"),
        (ARRAYS["npy"][:-20], "cut short"),
        (through(lying_sparse), "damaged"),
        (pickle.dumps(Trap()), "a pickle"),
        (through(lambda file: np.save(file, [Trap()])), "Python objects"),
        (through(lambda file: np.savez(file, X=[Trap()])), "Python objects"),
        ("3 5\n1 2 1\n2 3 1\n", "declares 5 edges"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_cannot_be_read(content, cause, tmp_path):
    assert cause in refusal(saved(tmp_path, content), "-k 1")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(data=content)])
def test_an_archive_past_the_limit(pack, tmp_path):
    told = refusal(saved(tmp_path, pack(b"1,2\n" * 300_000)), "-k 1 --max-unpacked 0.001")
    assert "the limit is 1.0 MiB" in told
    assert "--max-unpacked" in told


@pytest.mark.parametrize("form", ["clean", "zip", "gzip", "parquet", "xlsx"])
def test_a_table_that_does_not_fit(form, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_bytes", lambda: 1000)
    assert "KiB, but 1000.0 B of memory is available" in refusal(
        saved(tmp_path, FORMS[form]), FLAGS
    )


EDGES = [(0, 1), (0, 2), (0, 3), (0, 4), (4, 5), (5, 6), (5, 7)]


@pytest.mark.parametrize(
    ("top", "line", "name"),
    [
        ("", "{} {}\n", lambda node: node),
        (
            "# Nodes: 8 Edges: 7\n# FromNodeId\tToNodeId\n",
            "{0}\t{1}\n{1}\t{0}\n",
            lambda n: 9 * n + 3,
        ),
        ("8 7 \n", "{} {} 1\n", lambda node: node + 1),
        ("node_1,node_2\n", "{},{}\n", lambda node: node),
        ("source,target\n", "{},{}\n", "abcdefgh".__getitem__),
    ],
    ids=["pairs", "snap", "gset", "csv", "names"],
)
def test_edge_lists(top, line, name, tmp_path):
    path = saved(tmp_path, top + "".join(line.format(name(a), name(b)) for a, b in EDGES))
    for objective, value in {"coverage": 8, "graph-cut": 7, "facility-location": 8}.items():
        got = answer(path, f"-k 2 --objective {objective} -q")
        assert (got["selected"], got["value"]) == ([name(0), name(5)], value)


def test_directions_lengths_and_labels_of_a_graph(tmp_path):
    path = saved(tmp_path, "".join(f"{b} {a}\n" for a, b in EDGES))
    assert answer(path, "-k 1 --directed")["value"] == 2
    teams = saved(tmp_path, "".join(f"{n} {int(n in (0, 5))}\n" for n in range(7, -1, -1)), "teams")
    assert answer(path, f"-k 2 --labels {teams} --cap 1=1")["selected"] == [0, 6]
    road = saved(tmp_path, " 4 3 1\n 1 2 5\n 2 3 1\n 2 4 2\n")
    got = answer(road, "-k 1 --metric distances")
    assert (got["selected"], got["value"]) == ([2], 4 * 7 - (5 + 1 + 2))


def test_named_nodes_without_a_header(tmp_path):
    path = saved(tmp_path, "ann,bo\nbo,cy\nbo,di\n")
    assert "--no-header" in refusal(path, "-k 1 --edges")
    assert answer(path, "-k 1 --edges --no-header")["value"] == 4


def test_an_adjacency_matrix_of_booleans(tmp_path):
    adjacent = np.zeros((8, 8), dtype=bool)
    adjacent[tuple(np.transpose(EDGES))] = True
    np.save(path := tmp_path / "graph.npy", adjacent | adjacent.T)
    assert answer(path, "--objective graph-cut")["selected"] == [0, 5]
    assert "symmetric" in answer(path, "-k 1")["told"]


def test_a_similarity_matrix_with_names(tmp_path):
    similar, names = np.corrcoef(X) + 1, [f"p{at}" for at in range(24)]
    path = saved(tmp_path, pd.DataFrame(similar, names, names).to_csv())
    got = answer(path, "-k 3 --metric precomputed --id 0")
    assert got["value"] == pytest.approx(similar[got["selected"]].max(axis=0).sum())
    assert got["ids"] == [names[at] for at in got["selected"]]
    assert "--metric precomputed" in answer(path, "-k 3")["told"]
