"""The named tests over several observations, against their printed definitions and their published variances."""

import re
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import labe
from labe.gof.discrepancy.named import SYMMETRY_TESTS
from labe.readers.config.catalog import load_table

B = 0.44
DESHPANDE_VARIANCE = (
    1 + B / (B + 2) + 1 / (2 * B + 1) + 2 * (1 - B) / (B + 1) - 2 * B / (B * B + B + 1) - 4 / (B + 1) ** 2
)
TIED = np.array([1, 2, 2, 3, 4, 4, 5, 7, 9, 14.0])


@pytest.mark.parametrize(
    "name, variance",
    [
        ("hollander-proschan", 5 / 432),
        ("deshpande", DESHPANDE_VARIANCE),
        ("rossberg", 52 / 1125),
        ("ahsanullah", 647 / 4725),
    ],
)
def test_the_variances_in_the_manual_of_exptest(name, variance):
    assert labe.spectrum({"family": "exponential", "tests": [name]}).eigenvalues[0] == pytest.approx([variance])


def share_below_an_observation(values):
    return np.mean([value < t for value in values for t in TIED])


@pytest.mark.parametrize(
    "name, distinct, expected",
    [
        ("hollander-proschan", True, np.mean([a > b + c for a, b, c in permutations(TIED, 3)]) - 1 / 4),
        ("deshpande", True, np.mean([a > B * b for a, b in permutations(TIED, 2)]) - 1 / (1 + B)),
        (
            "rossberg",
            True,
            share_below_an_observation([b - a for a, b, _ in combinations(TIED, 3)])
            - share_below_an_observation([a for a, _ in combinations(TIED, 2)]),
        ),
        (
            "ahsanullah",
            False,
            share_below_an_observation([abs(a - b) for a in TIED for b in TIED])
            - share_below_an_observation([2 * min(a, b) for a in TIED for b in TIED]),
        ),
    ],
)
def test_the_statistics_of_exptest_on_tied_data(name, distinct, expected):
    config = {"family": "exponential", "tests": [{"test": name, "distinct": distinct}]}
    outcome = labe.test(config, TIED / 10, replicates=99).results[0]
    assert outcome.statistic == pytest.approx(np.sqrt(len(TIED)) * expected)


@pytest.mark.parametrize("kind", SYMMETRY_TESTS, ids=lambda kind: kind.name)
def test_a_named_test_of_symmetry_is_bundled_and_documented(kind):
    assert kind in [test.kind for test in load_table("symmetry").tests]
    row = f"| `{kind.name}` | `{kind.discrepancy.formulas[0].text}` |"
    assert row in (ROOT / "docs/symmetry.md").read_text("utf-8")


RECIPES = re.findall(
    r"(?m)^\| ([^|]*) \| `(\[?'.*'\]?)` \| ?`?(.*?)`? \|$", (ROOT / "docs/statistics.md").read_text("utf-8")
)


def test_the_recipes_are_found():
    assert len(RECIPES) > 10


@pytest.mark.parametrize("title, formula, keys", RECIPES, ids=[recipe[0] for recipe in RECIPES])
def test_a_recipe_works_as_it_is_printed(run, title, formula, keys):
    family = (re.findall(r"(\w+) null", title) or ["normal"])[0].lower()
    shape = "shape: 2\n" * (family in ("gamma", "pareto"))
    test = f"{{discrepancy: {formula}, {keys}}}"
    Path("recipe.yaml").write_text(f"family: {family}\n{shape}tests: [{test}]\nalternatives: [ley-paindaveine-2]")
    assert 0 < labe.table("recipe.yaml").efficiency[0] < 1
