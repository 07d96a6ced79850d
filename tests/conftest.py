import json
import os
from types import SimpleNamespace

import pytest
from hypothesis import settings

from moqref._cli.main import main

pytest_plugins = ["pytester"]

# Many tests start a process, and each would compile the whole package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture
def refused(cli):
    """Run a command that must end with status 2 and one line, and give that line."""

    def run(*arguments):
        result = cli(*arguments)
        assert (result.status, result.out, result.err.count("\n")) == (2, "", 1), result
        return result.err

    return run


@pytest.fixture
def saved(tmp_path):
    """Write an instance, tables, text or bytes to a file."""

    def save(content, name="instance.json"):
        content = content.to_dict() if hasattr(content, "to_dict") else content
        content = json.dumps(content) if isinstance(content, dict | list) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save
