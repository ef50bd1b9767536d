"""The optimal score and the influence function of a formula test, against closed forms and the built-in tests."""

import numpy as np
import pytest
from support import parts

EDF = "mean(step(t - x)) - F(t)"
PLAIN = {"family": "uniform", "estimator": "none"}
U = np.array([0.9, 1e-4, 0.1, 0.37, 0.62, 0.999])
X = -np.log1p(-U)


def operator(test, family="exponential", **null):
    null, test = parts([test], ["ley-paindaveine-2"], family, **null)
    return test.operator(null)


def assert_score(found, expected, unique=True):
    assert found.value * np.sign(found.value @ expected) == pytest.approx(expected, abs=2e-6)
    assert found.error.max() < 1e-4
    assert found.unique == unique


@pytest.mark.parametrize(
    ("test", "null", "x", "expected"),
    [
        ("gini", {}, X, 3**0.5 * (X + 4 * np.exp(-X) - 3)),
        ({"discrepancy": EDF}, PLAIN, U, 2**0.5 * np.cos(np.pi * U)),
        ({"discrepancy": EDF, "norm": "integral"}, PLAIN, U, 3**0.5 * (2 * U - 1)),
        ({"discrepancy": EDF, "norm": "supremum"}, PLAIN, U, np.sign(U - 0.5)),
        (
            {"discrepancy": "mean(step(t - max(x, y, z))) - t^3", "weight": "1/t^4"},
            PLAIN,
            U,
            2**0.5 * np.cos(np.pi * U),
        ),
    ],
)
def test_the_optimal_score(test, null, x, expected):
    assert_score(operator(test, **null).optimal_score(np.nan, x), expected)


def test_the_estimator_enters_as_in_the_built_in_test():
    null, x = {"family": "logistic", "estimator": "moments"}, np.linspace(-7, 7, 9)
    spelt, built_in = operator({"discrepancy": EDF, "weight": "empirical"}, **null), operator("cm", **null)
    assert_score(spelt.optimal_score(np.nan, x), built_in.optimal_score(np.nan, x).value)
    for found, expected in zip(*(each.linearisation(np.nan, x, x[2:7] + 0.1) for each in (spelt, built_in))):
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("test", "null"),
    [
        ("jarque-bera", {"family": "normal"}),
        ({"discrepancy": f"({EDF})/sqrt(t*(1 - t))", "norm": "supremum", "t": [0.2, 0.3]}, PLAIN),
        ({"discrepancy": EDF, "norm": "supremum", "weight": "1 + 4*abs(t - 1/2)"}, PLAIN),
        ({"discrepancy": ["mean(cos(2*pi*x))*t", "mean(sin(2*pi*x))*t"]}, PLAIN),
    ],
)
def test_a_score_that_is_not_unique_is_still_given(test, null):
    found = operator(test, **null).optimal_score(np.nan, U)
    assert not found.unique
    assert found.error.max() < 1e-4


def test_the_linearisation_is_not_a_number_outside_the_range():
    t = np.array([0.1, 0.3, 0.5])
    influence, covariance = operator({"discrepancy": EDF, "t": [0.2, 1]}, **PLAIN).linearisation(np.nan, U, t)
    assert np.isnan(influence[0, 0]).all()
    assert influence[0, 1:] == pytest.approx((t[1:, None] >= U) - t[1:, None])
    assert covariance[0, 0, 1:, 1:] == pytest.approx(np.array([[0.21, 0.15], [0.15, 0.25]]))
