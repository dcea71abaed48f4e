import os
import sys
import warnings
from typing import NamedTuple

import pytest

from montesim.cli import main

# The tests already use every core, and the threads of linear algebra would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


class Done(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def montesim_command(monkeypatch, capsys, tmp_path):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        monkeypatch.setattr(sys, "argv", ["montesim", *line.split()])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ending:
            main()
        return Done(ending.value.code, *capsys.readouterr())

    return command
