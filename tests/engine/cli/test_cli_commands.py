"""What the commands pick, print and refuse."""

import csv
import io
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from commands import answer, call, refusal, saved
from places import ROOT

import adaptive_engine as ae
from adaptive_engine._cli import output, running
from adaptive_engine._problems.objectives import OBJECTIVES
from adaptive_engine.algorithms._approximating import measure

RNG = np.random.default_rng(1)
N = 30
FILMS = pd.DataFrame(
    {
        "title": [f"Film {at}" for at in range(N)],
        "x": RNG.random(N).round(3),
        "y": (100 * RNG.random(N)).round(2),
        "price": RNG.integers(1, 9, N),
        "genre": RNG.choice(["Action", "Comedy", "Action|Comedy", "Drama"], N),
    }
)
CSV = FILMS.to_csv(index=False)
POINTS = FILMS[["x", "y"]].to_numpy()
COMMAND = [sys.executable, "-m", "adaptive_engine"]


@pytest.fixture
def films(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return saved(tmp_path, CSV, "films.csv")


def test_flags_reach_the_library_and_its_counts_come_back(films):
    flags = "--algorithm rep-sampling --seed 3 --epsilon 0.3 --backend threads --workers 2"
    got = answer(films, f"-k 4 --columns x,y --metric rbf --gamma 0.01 --bound {flags}")
    objective = ae.oracles.FacilityLocation(POINTS, "rbf", gamma=0.01)
    own = ae.maximize(
        objective, 4, algorithm="rep-sampling", seed=3, epsilon=0.3, fill=True, bound=True
    )
    assert got["selected"] == own.selected.tolist()
    assert got["gains"] == pytest.approx(own.gains)
    assert (got["rounds"], got["objective_queries"]) == (
        own.profile.rounds,
        own.profile.objective_queries,
    )
    assert got["upper_bound"] == pytest.approx(own.upper_bound)
    assert got["rows"] == FILMS.iloc[own.selected].to_dict("records")
    assert "so this is at least" in got["told"]
    by_name = flags.replace("--epsilon ", "--option epsilon=")
    assert (
        answer(films, f"-k 4 --columns x,y --metric rbf --gamma 0.01 --bound {by_name}")["rounds"]
        == got["rounds"]
    )


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_gives_k_rows(objective, films):
    got = answer(films, f"-k 28 --objective {objective} --scale minmax -q")
    assert len(set(got["selected"])) == 28
    assert sum(got["gains"]) == pytest.approx(got["value"])


def test_caps_budget_and_rows_in_or_out_against_enumeration(films):
    flags = "--cap genre=2 --cap genre:drama=1 --cost price --budget 12 --include 3 --exclude 12-29"
    got = answer(films, f"--objective modular --columns y --polish {flags}")

    kinds, prices = FILMS.genre.to_numpy(), FILMS.price.to_numpy()

    def allowed(rows):
        genres = "|".join(kinds[list(rows)]).split("|")
        within = max(map(genres.count, genres)) <= 2 and genres.count("Drama") <= 1
        return within and prices[list(rows)].sum() <= 12

    others = [row for row in range(12) if row != 3]
    sets = [(3, *rest) for size in range(5) for rest in itertools.combinations(others, size)]
    assert got["selected"][0] == 3
    assert allowed(got["selected"])
    assert got["value"] == pytest.approx(
        max(POINTS[list(s), 1].sum() for s in filter(allowed, sets))
    )


def test_rows_by_id_and_labels_from_another_file(films, tmp_path):
    np.save("points.npy", POINTS)
    flags = "-k 9 --id title --include 'film 7' --exclude 'Film 1,Film 2' --cap genre=1"
    beside = answer("points.npy", f"--labels {films} {flags}")
    assert beside["ids"] == answer(films, f"--columns x,y {flags}")["ids"]
    assert beside["ids"][0] == "Film 7"
    assert f"Picked {len(beside['ids'])} of the 9 asked for" in beside["told"]
    saved(tmp_path, "\n".join(FILMS.genre), "genres.txt")
    assert len(
        answer("points.npy", "--labels genres.txt --cap 0:drama=0 -k 30")["selected"]
    ) == sum(FILMS.genre != "Drama")


@pytest.mark.parametrize(
    ("how", "scaled"),
    [
        ("standard", (POINTS - POINTS.mean(0)) / POINTS.std(0)),
        ("minmax", (POINTS - POINTS.min(0)) / np.ptp(POINTS, axis=0)),
    ],
)
def test_scaling(how, scaled, films):
    got = answer(films, f"-k 4 --columns x,y --scale {how}")
    squared = ((scaled[:, None] - scaled) ** 2).sum(axis=2)
    assert got["value"] == pytest.approx((squared.max() - squared[got["selected"]].min(0)).sum())


def test_labels_as_features_and_a_least_distance(films):
    got = answer(films, "-k 2 --objective coverage --columns genre --categorical genre")
    assert [row["genre"] for row in got["rows"]] == ["Action|Comedy", "Drama"]
    picks = answer(films, "-k 30 --columns y --min-distance 15")["selected"]
    assert len(picks) > 2
    assert np.diff(np.sort(POINTS[picks, 1])).min() >= 15


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "with -k"),
        ("-k -1", "at least 0"),
        ("-k 2 --algorithm omp", "These fit"),
        ("-k 2 --algorithm greedy --epsilon 0.1", "no option of greedy"),
        ("-k 2 --epsilon 7", "epsilon must lie"),
        ("-k 2 --option epsilon", "NAME=VALUE"),
        ("-k 2 --ridge 1", "--ridge does not apply to facility-location"),
        ("-k 2 --objective coverage --metric cosine", "--metric does not apply"),
        ("-k 2 --metric dot", "no --metric dot"),
        ("-k 2 --directed", "--directed does not apply"),
        ("-k 2 --part one", "--part does not apply"),
        ("-k 2 --label-separator /", "--label-separator does not apply"),
        ("-k 2 --cap gnre=1", "did you mean 'genre'"),
        ("-k 2 --cap genre", "COLUMN=N"),
        ("-k 2 --cap genre:horror=1", "no value 'horror'"),
        ("--cost price", "one --budget"),
        ("--cost title --budget 3", "no number at all"),
        ("-k 1 --include 1,2", "breaks -k 1"),
        ("-k 2 --include 30", "numbered 0 to 29"),
        ("-k 2 --include 1 --exclude 0-3", "both have 1"),
        ("-k 2 --id genre --include Drama", "all have the genre"),
        ("-k 2 --objective feature-based --scale standard", "takes no negative"),
        ("-k 2 -o films.csv", "overwrite the input"),
        ("-k 2 -o link.csv", "overwrite the input"),
        ("-k 2 --checkpoint films.csv", "overwrite the input"),
        ("-k 2 -o nowhere/out.csv", "no folder"),
        ("-k 2 -o out.doc", "end its name in"),
        ("-k 2 --plot out.csv", "end its name in"),
    ],
)
def test_refusals(flags, cause, films):
    os.link(films, "link.csv")
    assert cause in refusal(films, flags)
    assert films.read_text() == CSV


def test_a_file_that_is_not_there(tmp_path):
    assert "none.csv: no such file" in refusal(tmp_path / "none.csv", "-k 1")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet", "json"])
def test_output_files(suffix, films):
    expected, name = answer(films, "-k 5"), f"out.{suffix}"
    assert not call("select", films, f"-k 5 -o {name} -q").output
    read = {
        "csv": pd.read_csv,
        "tsv": pd.read_table,
        "xlsx": pd.read_excel,
        "parquet": pd.read_parquet,
        "json": lambda path: pd.DataFrame(json.loads(Path(path).read_text())["rows"]),
    }
    table = read[suffix](name)
    assert table[list(FILMS)].to_dict("records") == expected["rows"]
    assert suffix == "json" or table.row.tolist() == expected["selected"]
    assert sorted(os.listdir()) == ["films.csv", name]


def test_text_stays_text(tmp_path):
    cells = ["=1+1", "@SUM(A1)", "-2+3", "+A1", "007", "\x1b[31mZoë", "a\rb"]
    frame = pd.DataFrame({"=name": cells, "x": -1.0 - np.arange(7)})
    path, flags = (
        saved(tmp_path, frame.to_csv(index=False, lineterminator="\r\n")),
        "-k 7 --objective modular",
    )
    call("select", path, f"{flags} -o {tmp_path}/out.csv")
    content = (tmp_path / "out.csv").read_bytes().decode()
    _, _, names, numbers = zip(*csv.reader(io.StringIO(content, newline="")), strict=True)
    assert content.startswith("\ufeff")
    assert names == ("'=name", *(f"'{cell}" for cell in cells[:4]), *cells[4:])
    assert numbers[1] == "-1.0"
    call("select", path, f"{flags} -o {tmp_path}/out.xlsx")
    column = openpyxl.load_workbook(tmp_path / "out.xlsx").active["C"]
    assert {cell.data_type for cell in column} == {"s"}
    assert [cell.value for cell in column[:6]] == ["=name", *cells[:5]]


def test_the_terminal_gets_a_table_that_fits(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    sheet = {
        "row": [7, 12],
        "gain": [1.23456789, 0.5],
        "name": ["\x1b[2J", "b"],
        "long": ["x" * 30] * 2,
    }
    assert output._aligned(sheet).splitlines() == [
        "row     gain  name     ...",
        "  7  1.23457  \\x1b[2J  ...",
        " 12      0.5  b        ...",
    ]


def test_a_failed_write_keeps_the_old_file_and_prints_the_picks(films, monkeypatch):
    def disk_full(path, content):
        path.write_text("half")
        raise OSError("no space left")

    Path("out.csv").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", disk_full)
    done = call("select", films, "-k 3 -o out.csv")
    assert (done.exit_code, len(done.stdout.splitlines())) == (1, 4)
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["films.csv", "out.csv"]


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (RuntimeError, 1)])
def test_a_run_that_is_cut_short_gives_its_picks(error, status, films, monkeypatch):
    whole = answer(films, "-k 9 --algorithm greedy")["selected"]

    def fail(record):
        if record.size >= 3:
            raise error("stop")

    monkeypatch.setattr(
        running,
        "maximize",
        lambda *problem, **more: ae.maximize(*problem, **more | {"callback": fail}),
    )
    done = call("select", films, "-k 9 --algorithm greedy --json")
    picks = json.loads(done.stdout)["selected"]
    assert (done.exit_code, picks) == (status, whole[: len(picks)])
    assert 3 <= len(picks) < 9
    assert "best set so far" in done.stderr


def test_a_budget_stops_it_and_a_checkpoint_resumes_it(films):
    flags = "-k 9 --algorithm greedy"
    stopped = answer(films, f"{flags} --max-rounds 6 --checkpoint run.journal")
    assert "--max-rounds was reached" in stopped["told"]
    size = os.path.getsize("run.journal")
    assert (
        answer(films, f"{flags} --checkpoint run.journal")["selected"]
        == answer(films, flags)["selected"]
    )
    assert os.path.getsize("run.journal") > size


def test_an_estimate_is_called_one(films, monkeypatch):
    monkeypatch.setattr(measure, "clients_to_measure", lambda *_: 20)
    got = answer(films, "-k 3 --sample-size 10")
    assert got["value_is_estimate"] and got["value_stderr"] > 0
    assert "(an estimate, with a standard error of" in got["told"]
    assert "a sample of 10 of the 30" in got["told"]
    assert "--method blocks" in got["told"]
    assert not answer(films, "-k 3 --method blocks")["value_is_estimate"]


def test_plots(films, tmp_path):
    graph = saved(tmp_path, "0 1\n0 2\n2 3\n", "graph.txt")
    for command, path, flags, words in [
        ("select", films, "", "principal component"),
        ("select", graph, "", "neighbours"),
        ("features", films, "--target y", "The score after"),
    ]:
        assert call(command, path, f"-k 2 {flags} --plot plot.svg").exit_code == 0
        assert words in Path("plot.svg").read_text(encoding="utf-8")


def test_features_takes_text_whole_and_scores_each_pick(tmp_path):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(size=(90, 4)), columns=list("abcd"))
    frame["city"], frame["name"] = (
        np.resize(["Rome", "Oslo", "Lima"], 90),
        [f"p{n}" for n in range(90)],
    )
    frame["y"] = 2 * frame.c + np.resize([0, 9, -5], 90) + rng.normal(size=90)
    path = saved(tmp_path, frame.to_csv().replace("Rome", " ROME", 9))
    got = answer(path, "--target Y -k 3 --include a", "features")
    assert got["selected"] == ["a", "city", "c"]
    for count, score in enumerate(got["scores"], 1):
        X = np.column_stack([np.ones(90), pd.get_dummies(frame[got["selected"][:count]])]).astype(
            float
        )
        residual = frame.y - X @ np.linalg.lstsq(X, frame.y)[0]
        assert score == pytest.approx(1 - residual.var() / frame.y.var())
    assert "name (different in most rows)" in got["told"]
    classes = answer(path, "--target city -k 1", "features")
    assert classes["selected"] == ["y"]
    assert "logistic fit of city (3 classes)" in classes["told"]
    assert "too many for classes" in refusal(path, "--target name -k 1", "features")
    assert "holds text" in refusal(path, "--target city -k 1 --objective least-squares", "features")


def test_features_of_an_array_keep_their_positions_and_no_target_is_invented(tmp_path):
    X = np.random.default_rng(3).normal(size=(40, 5))
    X[:, 1] = 3 * X[:, 4] + X[:, 2]
    X[7, 1] = np.nan
    np.save(path := tmp_path / "x.npy", X)
    got = answer(path, "--target 1 -k 2 --missing mean", "features")
    assert (got["selected"], got["value"]) == (["4", "2"], pytest.approx(1))


def test_profile(films):
    flags = "-k 3 --algorithms greedy,rep-sampling --workers 1,2 --backend threads --repeats 1"
    rows = answer(films, f"{flags} --epsilon 0.3 -o out.csv", "profile")["rows"]
    assert (
        [row["workers"] for row in rows] == pd.read_csv("out.csv").workers.tolist() == [1, 2, 1, 2]
    )
    assert rows[1]["value"] == answer(films, "-k 3 --algorithm greedy")["value"]
    fit = answer(films, "--target y -k 2 --backend serial --repeats 1", "profile")["rows"]
    assert fit[0]["value"] == answer(films, "--target y -k 2", "features")["value"]
    assert "--cap does not apply" in refusal(films, "--target y -k 2 --cap genre=1", "profile")


def test_algorithms_follow_the_table():
    assert list(json.loads(call("algorithms", "--json").stdout)) == list(ae.ALGORITHMS)
    assert ae.ALGORITHMS["rep-sampling"].guarantee in call("algorithms", "rep-sampling").stdout


def test_help_has_examples_and_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "select", "--help"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"ray", "numba", "pandas", "pyarrow", "scipy", "matplotlib", "sklearn"}
    assert "Examples:" in done.stdout


def test_a_closed_pipe_is_quiet(films):
    reader, writer = os.pipe()
    os.close(reader)
    flags = ["select", films, "-k", "3", "--objective", "modular", "--quiet"]
    done = subprocess.run([*COMMAND, *flags], cwd=ROOT, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


@pytest.mark.parametrize(("command", "flags"), [("select", ""), ("profile", "--backend threads")])
def test_what_is_printed_during_a_run_stays_out_of_the_result(films, monkeypatch, command, flags):
    gains = ae.oracles.Modular.gains

    def talkative(*arguments):
        print("A worker died")
        return gains(*arguments)

    monkeypatch.setattr(ae.oracles.Modular, "gains", talkative)
    assert "A worker died" in answer(films, f"-k 2 --objective modular {flags}", command)["told"]


def test_unshared_rounds_are_told_only_to_someone_who_asked_for_workers(films):
    assert "too small to share" not in answer(films, "-k 2")["told"]
    assert "too small to share" in answer(films, "-k 2 --backend threads --workers 2")["told"]
