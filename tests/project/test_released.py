"""Programs written against a release keep working, and what it stored opens whole."""

import copy
import json
import pickle
import re
import shutil
from pathlib import Path

import pytest
import released_b8ce75b
import released_files
from places import TESTS

import adaptive_engine as ae

pytestmark = pytest.mark.filterwarnings("ignore:.*too many for a sample")
FOLDER, LATER = (TESTS / "released" / commit for commit in ("f3c3c5d", "b8ce75b"))
EXPECTED, EXPECTED_LATER = (
    json.loads((folder / "expected.json").read_text()) for folder in (FOLDER, LATER)
)


@pytest.mark.parametrize("folder", [FOLDER, LATER], ids=lambda folder: folder.name)
def test_every_public_name_argument_and_flag_is_still_offered(folder):
    now = released_files.offered()
    for name, arguments in json.loads((folder / "offered.json").read_text()).items():
        assert name in now
        # The place of **options is nothing that a call can rely on.
        arguments, now[name] = (
            [re.sub(r"^options:\d+", "options", each) for each in listed]
            for listed in (arguments, now[name])
        )
        for argument in arguments:
            assert {argument, argument + "?"} & set(now[name]), f"{name}: {argument}"
        required = {each for each in now[name] if not each.endswith("?")}
        assert required <= set(arguments), f"{name} needs a new argument"


def test_pickled_results_constraints_and_selectors_hold_and_do_the_same():
    objects = pickle.loads((FOLDER / "objects.pickle").read_bytes())
    assert "upper_bound" in repr(objects["result"]) or "cost_bound" in repr(objects["result"])
    now = json.loads(json.dumps(released_files.behaviour(objects)))
    then = copy.deepcopy(EXPECTED["objects"])
    # The picks for a sample now move on, to rows that serve all clients better.
    ours, theirs = (each["rows again"].pop(5) for each in (now, then))
    assert objects["rows"][5].objective.cost(ours) <= objects["rows"][5].objective.cost(theirs)
    assert now == then
    assert all(each.get_params() for each in objects["rows"] + objects["columns"])


def test_pickled_objectives_and_quotas_hold_and_do_the_same():
    objects = pickle.loads((LATER / "objects.pickle").read_bytes())
    now, then = released_b8ce75b.behaviour(objects), copy.deepcopy(EXPECTED_LATER["objects"])
    for name in [each for each in now["objectives"] if "neighbors" in each]:  # the graph is another
        ours, theirs = (each["objectives"][name].pop() for each in (now, then))
        value = objects["objectives"][name].value
        assert len(ours) == len(theirs) and value(ours) >= 0.98 * value(theirs)
    assert now == then


@pytest.mark.parametrize(
    ("folder", "name"),
    [(FOLDER, name) for name in released_files.SOUND]
    + [(LATER, name) for name in released_b8ce75b.JOURNALLED],
    ids=lambda each: getattr(each, "name", each),
)
def test_a_checkpoint_resumes(folder, name, tmp_path):
    journal = shutil.copy(folder / f"{name}.journal", tmp_path)
    make = (released_files.SOUND if folder == FOLDER else released_b8ce75b.JOURNALLED)[name]
    result = released_files.resumable(make(), journal)
    expected = EXPECTED if folder == FOLDER else EXPECTED_LATER
    assert result.selected.tolist() == expected["picks"][name]
    unstored = "checkpoint", "graph", "move", "measure"  # no release stored its passes
    records = [each for each in result.profile.records if each.phase not in unstored]
    assert all(each.replayed == each.objective_queries for each in records)


def test_a_profile_and_a_comparison_lose_no_field(tmp_path):
    for kind, name in [(ae.Profile, "profile-1.json"), (ae.Comparison, "comparison-1.json")]:
        kind.load(FOLDER / name).save(tmp_path / name)
        old, new = (json.loads((folder / name).read_text()) for folder in (FOLDER, tmp_path))
        assert _within(old, new), name


def test_a_saved_result_is_read_as_it_was_written():
    result = ae.Result.load(TESTS / "released" / "result-1.json")
    assert (result.selected.tolist(), result.cost) == ([4, 1], 4.0)


@pytest.mark.parametrize(
    "path", sorted((TESTS / "released").rglob("*result*.json")), ids=lambda path: path.name
)
def test_a_saved_result_loses_no_field(path, tmp_path):
    result = ae.Result.load(path)
    result.save(tmp_path / "again.json")
    assert _within(*(json.loads(each.read_text()) for each in (path, tmp_path / "again.json")))


def _within(old, new):
    if isinstance(old, dict):
        return all(_within(part, new[key]) for key, part in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(_within, old, new))
    return old == new


@pytest.mark.parametrize("name", released_files.BLURRED)
def test_a_checkpoint_with_wrong_answers_resumes_without_them(name, tmp_path):
    journal, make = shutil.copy(FOLDER / f"{name}.journal", tmp_path), released_files.BLURRED[name]
    old, clean = Path(journal).read_bytes(), released_files.resumable(make(), None)
    with pytest.warns(UserWarning, match="everything is asked again"):
        first = released_files.resumable(make(), journal)
    second = released_files.resumable(make(), journal)
    assert first.gains.tolist() == second.gains.tolist() == clean.gains.tolist()
    assert [any(each.replayed for each in run.profile.records) for run in (first, second)] == [0, 1]
    assert Path(journal).read_bytes().startswith(old)


def test_an_old_checkpoint_of_other_data_is_not_used_and_not_lost(tmp_path):
    journal = shutil.copy(FOLDER / "euclidean.journal", tmp_path)
    other = ae.oracles.FacilityLocation(released_files.X[::-1])
    with pytest.warns(UserWarning, match="from other data"):
        assert released_files.resumable(other, journal).selected[0] == 23 - 7
    for _ in range(2):
        result = released_files.resumable(released_files.SOUND["euclidean"](), journal)
        assert result.selected.tolist() == EXPECTED["picks"]["euclidean"]
        assert result.profile.records[-1].replayed
    with pytest.raises(ValueError, match="another objective"):
        released_files.resumable(released_files.SOUND["log-det"](), journal)
