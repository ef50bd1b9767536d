"""What several test files share."""

from pathlib import Path

from labe.readers.config.catalog import load_table

ROOT = Path(__file__).resolve().parent.parent
SETOSA = ROOT / "tests" / "data" / "setosa.csv"
NULLS = [
    *(("normal", estimator) for estimator in ("ml", "mean", "none")),
    *(("logistic", estimator) for estimator in ("ml", "moments", "none")),
    *(("exponential", estimator) for estimator in ("ml", "none")),
]


def ecf(weight, gamma=None, test="ecf"):
    return {"test": test, "weight": weight, "gamma": gamma}


def config(tests, alternatives="lehmann", family="normal", estimator="ml", dimension=1, **more):
    if dimension > 1 and alternatives == "lehmann":
        alternatives = {"name": "contamination", "location": 0.1}
    return dict(family=family, estimator=estimator, dimension=dimension, tests=tests, alternatives=alternatives, **more)


def parts(*arguments, **options):
    """The null hypothesis and the first test of a config."""
    table = load_table(config(*arguments, **options))
    return table.null, table.tests[0]


def operator_of(null, test):
    return test.operator(null)
