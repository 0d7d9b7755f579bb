"""What the files beside the data say about which files are the table."""

import functools
import json
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

_CACHED = re.compile(r"cache-[0-9a-f]+.*\.arrow")
# Each format's marker, and a line of Python that exports its live rows.
_UNREAD = {
    "an Iceberg": ("metadata/*.metadata.json", "pyiceberg's table.scan().to_arrow()"),
    "a Hudi": (".hoodie", "Spark's spark.read.format('hudi').load(path)"),
    "a Lance": ("_versions/*.manifest", "lance.dataset(path).to_table()"),
}
_DELTA_EXPORT = "deltalake.DeltaTable(path).to_pyarrow_table()"

_IsLive = Callable[[Path], bool]


def live_files(files: list[Path]) -> list[Path]:
    """Without the files that a manifest leaves out, such as deleted rows and caches."""
    rule_of = functools.cache(_rule_of)

    def is_live(file: Path) -> bool:
        for folder in (file := file.absolute()).parents:
            if rule := rule_of(folder):
                return rule(file)
            if "=" not in folder.name and folder.name not in ("data", "metadata"):
                break  # only such folders lie between a table's root and its files
        return True

    return list(filter(is_live, files))


def _rule_of(folder: Path) -> _IsLive | None:
    for kind, (marker, export) in _UNREAD.items():
        if any(folder.glob(marker)):
            raise _unread(folder, f"{kind} table", export)
    if (folder / "_delta_log").is_dir():
        return _listed(folder, _delta_files(folder))
    if names := _saved_dataset_files(folder):
        return _listed(folder, names)
    if (folder / "dataset_info.json").exists():
        return lambda file: not _CACHED.fullmatch(file.name)
    return None


def _listed(folder: Path, names: list[str]) -> _IsLive:
    files = {folder / name for name in names}
    if missing := sorted(file for file in files if not file.exists()):
        raise FileNotFoundError(
            f"the manifest of {folder} lists {missing[0].name}, which is missing; copy the whole "
            "folder again"
        )
    return files.__contains__


def _saved_dataset_files(folder: Path) -> list[str]:
    """Those that Hugging Face's `save_to_disk` lists."""
    try:
        state = json.loads((folder / "state.json").read_bytes())
        names = [each["filename"] for each in state["_data_files"]]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if state.get("_indices_data_files"):
        raise _unread(folder, "a data set with an index of its rows", "dataset.data.table")
    return names


def _delta_files(folder: Path) -> list[str]:
    """Replay the log: each commit adds and removes whole files."""
    commits = sorted((folder / "_delta_log").glob("[0-9]" * 20 + ".json"))
    if not commits or int(commits[-1].stem) != len(commits) - 1:
        raise _unread(folder, "a Delta table whose early log is compacted", _DELTA_EXPORT)
    live: dict[str, bool] = {}  # by file, whether all of its rows count
    for commit in commits:
        actions = [json.loads(line) for line in commit.read_bytes().splitlines() if line.strip()]
        for action in sorted(actions, key=lambda each: "add" in each):
            settings = action.get("metaData", {}).get("configuration") or {}
            if settings.get("delta.columnMapping.mode", "none") != "none":
                raise _unread(folder, "a Delta table with mapped columns", _DELTA_EXPORT)
            if "remove" in action:
                live.pop(unquote(action["remove"]["path"]), None)
            elif "add" in action:
                live[unquote(action["add"]["path"])] = not action["add"].get("deletionVector")
    if not all(live.values()):
        raise _unread(folder, "a Delta table with deletion vectors", _DELTA_EXPORT)
    return list(live)


def _unread(folder: Path, what: str, export: str) -> ValueError:
    return ValueError(
        f"{folder} is {what}, whose files may hold rows that no longer count; get its live rows "
        f"with {export}, and save them as Parquet in another folder"
    )
