"""How often `labe check` reports a pattern among scattered errors, and how often it finds a planted one."""

from collections import Counter

import numpy as np
from tabulate import tabulate

import labe
from labe.comparison.patterns import Grid, find_patterns

TRIALS, DIGITS, TOLERANCE = 500, 3, 0.002
GENERATOR = np.random.default_rng(0)
SHAPES = {"bhep": (19, 6), "exp-w1": (19, 6), "logistic-moments": (19, 6), "logistic-edf": (3, 6)}
TABLES = [labe.table(name).efficiency.to_numpy().reshape(shape) for name, shape in SHAPES.items()]


def drawn_table(shape):
    """Some rows and columns of a real table, whose neighbouring values are alike."""
    whole = TABLES[GENERATOR.choice([k for k, table in enumerate(TABLES) if len(table) >= shape[0]])]
    return whole[np.ix_(*(GENERATOR.choice(have, want, replace=False) for have, want in zip(whole.shape, shape)))]


def kinds(computed, printed):
    printed = np.abs(printed).round(DIGITS)
    texts = {place: f"{value:.{DIGITS}f}" for place, value in np.ndenumerate(printed)}
    rounding = np.full(printed.shape, 0.5 * 10.0**-DIGITS)
    grid = Grid(texts, printed, computed, rounding, TOLERANCE, np.abs(printed - computed) > TOLERANCE)
    return {finding.kind for finding in find_patterns(grid)}


def scattered(count):
    """Errors in `count` cells, of a size from 0.002 to 0.2 that they share; in half the tables of one sign too."""

    def spoil(table):
        errors = GENERATOR.normal(0, 0.002 * 100 ** GENERATOR.random(), min(count, table.size))
        errors = -np.abs(errors) if GENERATOR.random() < 0.5 else errors
        table.flat[GENERATOR.choice(table.size, len(errors), replace=False)] += errors

    return spoil


def scaled(axis, factor):
    def spoil(table):
        np.moveaxis(table, axis, 0)[0] /= factor

    return spoil


def swapped(table):
    table[[0, 1]] = table[[1, 0]]


def misprinted(table):
    digits, place = list(f"{table[0, 0]:.{DIGITS}f}"), GENERATOR.integers(2, 4)
    digits[place] = str((int(digits[place]) + GENERATOR.integers(1, 10)) % 10)
    table[0, 0] = float("".join(digits))


CASES = {
    **{f"scattered in {count} cells": scattered(count) for count in (1, 3, 10)},
    "scattered in all": scattered(1000),
    **{f"a row by {factor}": scaled(0, factor) for factor in (1.02, 1.25)},
    **{f"a column by {factor}": scaled(1, factor) for factor in (1.02, 1.25)},
    "two rows exchanged": swapped,
    "first or second decimal": misprinted,
}
KINDS = ("eigenvalue", "information", "swap", "misprint")

rows = []
for name, spoil in CASES.items():
    for shape in ((19, 6), (3, 6), (3, 2)):
        found = Counter()
        for _ in range(TRIALS):
            computed = drawn_table(shape)
            printed = computed.copy()
            spoil(printed)
            found.update(kinds(computed, printed))
        rows.append((name, "{} × {}".format(*shape), *(100 * found[kind] / TRIALS for kind in KINDS)))
print(f"Per cent of {TRIALS} tables in which a pattern is claimed")
print(tabulate(rows, ("errors", "table", *KINDS), floatfmt=".1f"))
