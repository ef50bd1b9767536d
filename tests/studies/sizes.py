"""Measures how often each test rejects a true null at 5%. Run it with `make sizes`; it takes a few minutes.

A simulated p-value depends on its seed, so the samples come in blocks, each with a reference of its own.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from tabulate import tabulate

from labe.readers.catalog import load_table
from labe.results.layout import settings
from labe.samples.simulate import make_tasks, run_tasks
from labe.samples.testing import AUTO, LIMIT, choose_gammas, default_replicates, limit_law

LEVEL, BLOCKS, BLOCK, SIZES = 0.05, 10, 2000, (20, 100, 1000)
TABLES = [
    *((name, 1) for name in ("bhep", "energy", "logistic-ml", "logistic-moments", "logistic-edf", "exp-w1", "exp-w2")),
    ("bhep", 3),
    ("energy", 3),
]


def rejection_rates(null, setting, n):
    """Under `auto` and under `limit`."""
    statistic, count = setting.test.statistic(null, setting.gamma), default_replicates(n)

    def simulate(size, seed):
        return np.hstack(run_tasks(make_tasks(null, [statistic], null.draw, n, size, seed)))[0]

    def rate(method):
        if law := limit_law(null, setting, n, method):
            return np.mean(observed > law.critical_value(LEVEL))
        references = (np.sort(simulate(count, (seed, 0))) for seed in range(BLOCKS))
        larger = [count - np.searchsorted(reference, block) for reference, block in zip(references, observed)]
        return np.mean((1 + np.array(larger)) / (1 + count) <= LEVEL)

    observed = simulate(BLOCKS * BLOCK, (BLOCKS, 1)).reshape(BLOCKS, BLOCK)
    return f"{100 * rate(AUTO):.1f}", f"{100 * rate(LIMIT):.1f}" if setting.test.has_spectrum else ""


def rows(name, dimension):
    table, _ = choose_gammas(load_table(name), None, 0, dimension)
    null, found = replace(table.null, dimension=dimension), []
    for setting in settings(table):
        auto, limit = zip(*(rejection_rates(null, setting, n) for n in SIZES))
        found.append((f"`{name}`", str(setting), dimension, *auto, *limit))
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        table = [row for part in pool.map(rows, *zip(*TABLES)) for row in part]
    headers = ["table", "test, γ", "p", *(f"{method} {n}" for method in (AUTO, LIMIT) for n in SIZES)]
    print(tabulate(table, headers, "github", disable_numparse=True))
