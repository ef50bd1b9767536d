"""Writing never costs a file."""

import os
import subprocess
import sys

import pytest
from support import ROOT, SETOSA


def command(line, **streams):
    return subprocess.run([sys.executable, "-m", "labe", *line.split()], cwd=ROOT, stderr=subprocess.PIPE, **streams)


def test_the_file_behind_standard_input_is_an_input(tmp_path):
    (path := tmp_path / "d.csv").write_bytes(SETOSA.read_bytes())
    with path.open() as stream:
        assert b"is an input" in command(f"test bhep - -o {path}", stdin=stream).stderr
    assert path.read_bytes() == SETOSA.read_bytes()


@pytest.mark.skipif(os.name != "posix", reason="no /dev/stdout")
def test_a_stream_is_written_to_and_not_replaced(tmp_path):
    (path := tmp_path / "log").write_text("earlier\n")
    with path.open("a") as stream:
        command("list -o /dev/stdout", stdout=stream)
    assert path.read_text().startswith("earlier\n")
    assert "bhep" in path.read_text()
