"""The layers import only downward, and the public surface is the documented one."""

import re

import pytest
from support import ROOT

import labe

LAYERS = [
    "numerics",
    "problem",
    "readers",
    "engine",
    "results",
    "comparison",
    "samples",
    "verification",
    "writers",
    "cli",
]


def imported_layers(path):
    return set(re.findall(r"(?m)^ *from labe\.(\w+)", path.read_text())) & set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    used = set().union(*map(imported_layers, (ROOT / "labe" / layer).glob("*.py")))
    assert used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert layer != "engine" or "readers" not in used


def test_the_independent_routes_do_not_import_the_engine():
    files = (ROOT / "labe" / "verification").glob("*.py")
    assert [path.name for path in files if imported_layers(path) & {"engine", "results"}] == ["confirm.py"]


@pytest.mark.parametrize("name", labe.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(labe, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
