"""Call the command in this process."""

import json
import shlex

from click.testing import CliRunner

from adaptive_engine._cli import main


def call(command, path, flags="", stdin=None):
    return CliRunner().invoke(main, [command, str(path), *shlex.split(flags)], input=stdin)


def answer(path, flags, command="select", stdin=None):
    """Its JSON, with what it told the user under "told"."""
    done = call(command, path, f"{flags} --json", stdin)
    assert done.exit_code == 0, done.stderr
    return {**json.loads(done.stdout), "told": done.stderr}


def refusal(path, flags, command="select"):
    done = call(command, path, flags)
    assert done.exit_code != 0
    assert isinstance(done.exception, SystemExit)
    assert not done.stdout
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert "PYTHONDEVMODE" not in done.stderr
    return done.stderr


def saved(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
