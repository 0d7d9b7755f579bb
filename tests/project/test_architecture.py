"""What import-linter cannot hold: a light import, a declared interface, and pickles' names."""

import ast
import importlib
import pickle
import re
import subprocess
import sys

import pytest
from places import ROOT

import adaptive_engine as ae
from adaptive_engine._old_pickles import MOVED
from adaptive_engine.oracles import Constraint, GroupCaps, IncrementalObjective, Objective


def nodes(folder):
    for path in (ROOT / folder).rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_algorithms_do_not_print():
    assert "print" not in {node.id for node in nodes("algorithms") if isinstance(node, ast.Name)}


@pytest.mark.parametrize("folder", ["adaptive_engine", "algorithms", "cluster"])
def test_an_oracles_underscore_members_are_read_through_traits(folder):
    hooks = {name for name in [*dir(IncrementalObjective), *dir(Constraint)] if name[0] == "_"}
    read = {
        node.attr
        for node in nodes(folder)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()")
    }
    assert not {name for name in hooks & read if not name.endswith("__")}


def test_an_objective_has_few_private_hooks():
    hooks = [name for name in vars(Objective) if re.fullmatch("_(?!abc_)[a-z][a-z_]+", name)]
    assert "_capabilities" in hooks and len(hooks) <= 10


def test_importing_loads_nothing_heavy():
    code = "import sys, adaptive_engine; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"ray", "numba", "sklearn", "matplotlib", "pandas", "scipy"} & set(loaded)


def test_every_moved_module_is_found_under_its_old_name():
    for old, new in MOVED.items():
        assert importlib.import_module(f"adaptive_engine.{old}").__name__.endswith(new)


def test_new_pickles_name_public_modules():
    pickled = pickle.dumps([GroupCaps([0, 1], 1), ae.Result, ae.Profile, ae.OracleError])
    assert not re.search(rb"adaptive_engine[a-z.]*\._", pickled)
