"""Imports run downward and form no cycle, however they are spelt, and the public surface is the documented one."""

import ast
import re
from graphlib import CycleError, TopologicalSorter

import pytest
from support import ROOT

import labe

LAYERS = [
    "errors",
    "limits",
    "numerics",
    "formula",
    "model",
    "engine",
    "reference",
    "gof",
    "tables",
    "readers",
    "comparison",
    "inference",
    "verification",
    "writers",
    "api",
    "cli",
    "__main__",
]
MOST_FILES = 15


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): path.read_text("utf-8") for path in (ROOT / "labe").rglob("*.py")}


def imported_names(source):
    """Also those inside functions, under TYPE_CHECKING, and through `import_module`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and re.search("import_module$|__import__$", ast.unparse(node.func)):
            yield from re.findall(r"labe(?:\.\w+)+", ast.unparse(node.args[0]))


def imported_modules(source):
    """The root package is left out: it loads the public functions on first use, and is imported for its version."""
    found = set()
    for name in imported_names(source):
        while name and name not in SOURCES:
            name = name.rpartition(".")[0]
        found.add(name)
    return found - {"", "labe"}


IMPORTS = {name: imported_modules(source) - {name} for name, source in SOURCES.items() if name != "labe"}


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def reached_from(module):
    reached, waiting = set(), [module]
    while waiting:
        new = IMPORTS[waiting.pop()] - reached
        reached |= new
        waiting += new
    return reached


@pytest.mark.parametrize(
    "line",
    [
        "import labe.cli",
        "from labe import cli",
        "def f():\n from labe.cli import labe",
        "if TYPE_CHECKING:\n from labe.cli import labe",
        "import_module(f'labe.cli.{name}')",
    ],
)
def test_every_spelling_of_an_import_is_seen(line):
    assert imported_modules(line) == {"labe.cli"}


def test_a_cycle_is_seen():
    assert set(cycle_in({"a": {"b"}, "b": {"c"}, "c": {"a"}, "d": {"a"}})) == {"a", "b", "c"}


def test_every_folder_is_a_layer():
    assert {name.split(".")[1] for name in IMPORTS} == {*LAYERS}


def test_no_import_runs_upward():
    rank = {name: LAYERS.index(name.split(".")[1]) for name in IMPORTS}
    assert [(name, used) for name, all_used in IMPORTS.items() for used in all_used if rank[used] > rank[name]] == []


@pytest.mark.parametrize("depth", [3, 4, 5], ids=["subfolders", "their subfolders", "modules"])
def test_no_imports_form_a_cycle(depth):
    graph = {}
    for name, used in IMPORTS.items():
        part, *others = (".".join(each.split(".")[:depth]) for each in (name, *used))
        graph.setdefault(part, set()).update({*others} - {part})
    assert cycle_in(graph) is None


@pytest.mark.parametrize("part", ["reference", "statistic"])
def test_no_reference_computation_or_statistic_imports_an_operator_or_the_engine(part):
    for module in (name for name in IMPORTS if part in name.split(".")):
        assert [name for name in reached_from(module) if {"engine", "operator"} & {*name.split(".")}] == [], module


def test_no_folder_is_crowded():
    folders = {path.parent for top in ("labe", "tests") for path in (ROOT / top).rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_FILES] == []


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (ROOT / "labe" / folder).is_dir()] == []


@pytest.mark.parametrize("name", labe.__all__)
def test_each_public_name_is_documented(name):
    assert getattr(labe, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
