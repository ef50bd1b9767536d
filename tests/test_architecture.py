"""The layers import only downward, and the public surface is the documented one."""

import ast

import pytest
from support import ROOT

import labe

LAYERS = [
    "numerics",
    "problem",
    "engine",
    "statistics",
    "routes",
    "kinds",
    "readers",
    "data",
    "results",
    "comparison",
    "samples",
    "verification",
    "writers",
    "api",
    "cli",
]


def imported_modules(node):
    """Those imported at run time, however the import is spelt."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "a relative import"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_modules(child)


def imported_layers(source):
    return {name.split(".")[1] for name in imported_modules(ast.parse(source)) if name.startswith("labe.")} & {*LAYERS}


def used_by(layer):
    return set().union(*(imported_layers(path.read_text("utf-8")) for path in (ROOT / "labe" / layer).rglob("*.py")))


@pytest.mark.parametrize("line", ["import labe.cli", "from labe import cli", "def f():\n from labe.cli.x import y"])
def test_every_spelling_of_an_import_is_seen(line):
    assert imported_layers(line) == {"cli"}


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in (ROOT / "labe").glob("*/__init__.py")} == {*LAYERS}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    assert used_by(layer) <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_independent_routes_do_not_import_the_engine():
    assert "engine" not in used_by("routes") | used_by("statistics")


@pytest.mark.parametrize("name", labe.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(labe, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
