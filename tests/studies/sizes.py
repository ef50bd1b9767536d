"""Measures how often each test rejects a true null at 5%. Run it with `make sizes`; it takes about ten minutes.

Names on the command line pick some of the rows. A simulated p-value depends on its seed, so the samples come in
blocks, each with a reference of its own. Where a shape is estimated, each sample is compared with the critical value
at its fitted shape, which is interpolated from a grid of shapes. The rows of `symmetry` come from `labe.power`, which
applies the test by random signs to each sample.
"""

import sys
from dataclasses import replace

import numpy as np
from tabulate import tabulate

import labe
from labe.inference.gammas import choose_gammas
from labe.inference.simulate import make_tasks, run_tasks
from labe.inference.testing import AUTO, LIMIT, default_replicates, limit_law
from labe.readers.config.catalog import load_table
from labe.tables.layout import settings

LEVEL, BLOCKS, BLOCK, SIZES, SHAPE_STEP = 0.05, 10, 2000, (20, 100, 1000), 0.25
TABLES = [
    *((name, 1) for name in ("bhep", "energy", "logistic-ml", "logistic-moments", "logistic-edf", "exp-w1", "exp-w2")),
    ("bhep", 3),
    ("energy", 3),
]
FAMILIES = {name: {} for name in ("laplace", "cauchy", "gumbel", "uniform", "rayleigh")}
FAMILIES |= {name: {"shape": 2} for name in ("gamma", "weibull", "pareto")}
FAMILY_TESTS = ["ad", {"test": "ecf", "weight": "gaussian", "gamma": 1, "label": "ECF"}]
SYMMETRY_TESTS = ["sign", "wilcoxon", "ks-symmetry", "cm-symmetry", {"test": "sine", "gamma": 1}]
SYMMETRY_SAMPLES, SYMMETRY_SIZES = 4000, (20, 100)
SYMMETRIC_LAWS = [{"law": "uniform", "loc": -1, "scale": 2}, {"law": "norm"}, {"law": "t", "df": 3}, {"law": "cauchy"}]


def log_shape(z, shape):
    return np.zeros(len(z)) if shape is None else np.log(shape)


def rejection_rates(null, tests, n):
    """For each test, under `auto` and under `limit`."""
    statistics, count = [setting.test.statistic(null, setting.gamma) for setting in tests], default_replicates(n)

    def simulate(member, size, seed):
        return np.hstack(run_tasks(make_tasks(null, [*statistics, log_shape], member.draw, n, size, seed)))

    *observed, shapes = simulate(null, BLOCKS * BLOCK, (BLOCKS, 1))
    nodes, members, references = [0], [null], {}
    if null.needs_bootstrap:
        nodes = SHAPE_STEP * np.arange(shapes.min() // SHAPE_STEP, shapes.max() // SHAPE_STEP + 2)
        members = [null.at(np.exp(node)) for node in nodes]

    def critical(k, j, method):
        """For each observed sample, that of test k under member j."""
        if law := limit_law(members[j], tests[k], n, method):
            return law.critical_value(LEVEL)
        if j not in references:
            seeds = range(j, BLOCKS + j, 1 if len(members) == 1 else 4)
            references[j] = np.sort([simulate(members[j], count, (seed + BLOCKS * j, 0)) for seed in seeds])
        return np.resize(references[j][:, k, -round(LEVEL * (1 + count))], len(shapes))

    def rate(k, method):
        shares = (np.interp(shapes, nodes, unit) for unit in np.eye(len(nodes)))
        logs = sum(share * np.log(critical(k, j, method)) for j, share in enumerate(shares))
        return f"{100 * np.mean(observed[k] > np.exp(logs)):.1f}"

    return [(rate(k, AUTO), rate(k, LIMIT) if each.test.has_spectrum else "") for k, each in enumerate(tests)]


def rows(name, source, dimension):
    table, _ = choose_gammas(load_table(source), None, 0, dimension)
    null, tests = replace(table.null, dimension=dimension), settings(table)
    for setting, rates in zip(tests, zip(*(rejection_rates(null, tests, n) for n in SIZES))):
        auto, limit = zip(*rates)
        yield name, str(setting), dimension, *auto, *limit


def symmetry_rows(centre):
    """The sign test is left out about the median, where its statistic is always 0."""
    tests = SYMMETRY_TESTS[centre == "median" :]
    source = {"hypothesis": "symmetry", "family": "normal", "centre": centre, "studentise": True, "tests": tests}
    source["alternatives"] = SYMMETRIC_LAWS
    frame = labe.power(source, SYMMETRY_SIZES, replicates=SYMMETRY_SAMPLES, layout="paper")
    for law, n, *sizes in frame.itertuples(index=False):
        yield centre, law, n, *[""] * (centre == "median"), *(f"{size:.1f}" for size in sizes)


if __name__ == "__main__":
    studies = [(f"`{name}`", name, dimension) for name, dimension in TABLES]
    studies += [
        (name, {"family": name, **more, "tests": FAMILY_TESTS, "alternatives": "ley-paindaveine-2"}, 1)
        for name, more in FAMILIES.items()
    ]
    chosen = [study for study in studies if study[0].strip("`") in sys.argv[1:] or len(sys.argv) == 1]
    headers = ["table or family", "test, γ", "p", *(f"{method} {n}" for method in (AUTO, LIMIT) for n in SIZES)]
    if chosen:
        print(tabulate([row for study in chosen for row in rows(*study)], headers, "github", disable_numparse=True))
    if "symmetry" in sys.argv[1:] or len(sys.argv) == 1:
        headers = ["centre", "law", "n", "sign", "Wilcoxon", "KS", "CM", "sine"]
        table = [row for centre in (0, "mean", "median") for row in symmetry_rows(centre)]
        print("", tabulate(table, headers, "github", disable_numparse=True), sep="\n")
