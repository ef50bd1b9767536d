"""The examples in the docs run, and print what the docs say.

A page's blocks run in order, in one folder. A `yaml` block that starts with `# NAME.yaml` is saved under that name,
and so is a `latex` block that starts with `% NAME.tex`.
A `console` block holds commands after `$`, each followed by its output, if any is shown; `...` stands for any text.
"""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT, SETOSA

from labe import limits

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(yaml|latex|console|pycon)\n(.*?)^```")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_examples(run, page):
    shutil.copytree(SETOSA.parent, "tests/data")
    names = {}
    for language, block in BLOCK.findall(page.read_text()):
        if name := re.match(r"[#%] (\S+\.(?:yaml|tex))\n", block):
            Path(name[1]).write_text(block, "utf-8")
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert doctest.DocTestRunner(optionflags=FLAGS).run(examples, clear_globs=False).failed == 0
            names = examples.globs
        elif language == "console":
            for line, shown in re.findall(r"(?ms)^\$ labe (.*?)\n(.*?)(?=^\$ |\Z)", block):
                refused = shown.startswith("Error")
                result = run("", *shlex.split(line), status=2 if refused else int("Failed." in shown))
                printed = result.stderr if refused else result.stdout
                assert not shown or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors(page):
    broken = []
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_every_flag_is_documented(run):
    manual = "".join(page.read_text() for page in PAGES)
    commands = re.findall(r"(?m)^  ([a-z]+)  ", run("--help").stdout)
    flags = {flag for command in commands for flag in re.findall(r"--[\w-]+", run(command, "--help").stdout)}
    assert len(commands) >= 12
    assert [name for name in (*commands, *flags) if name not in manual] == []


def test_the_stated_limits_are_the_real_ones():
    stated = dict(re.findall(r"(?m)^\| `([A-Z_]+)` \|.*\| ([\d,]+) \|$", (ROOT / "docs" / "limits.md").read_text()))
    assert stated == {name: f"{value:,.0f}" for name, value in vars(limits).items() if isinstance(value, int | float)}
