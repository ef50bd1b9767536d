"""The inferred cause of the errors in the paper's logistic table with moment estimators. Nothing of labe is used.

The covariance kernel holds φ'', where φ(t) = πt / sinh(πt). At the grid's node t = 0 its formula is 0/0, with the limit
−π²/3. Taking 0 there gives the printed rows from γ = 3 on.
"""

import csv
from functools import cache

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh
from support import ROOT

M, B = 400, 10
VARIANCE, KURTOSIS = np.pi**2 / 3, 4.2
NODES = np.arange(-M, M + 1) * B / M


def read_printed():
    with (ROOT / "configs" / "published" / "logistic-moments.csv").open() as stream:
        table = np.array(list(csv.reader(stream))[1:], dtype=float)
    return table[:, 0], table[:, 1:]


GAMMAS, PRINTED = read_printed()
LATE = GAMMAS >= 3


def characteristic(t, second_at_zero=-VARIANCE):
    """φ, φ' and φ'' of the standard logistic law."""
    u = np.pi * np.where(t == 0, 1, t)
    sinh, coth = np.sinh(u), 1 / np.tanh(u)
    values = u / sinh, np.pi * (1 - u * coth) / sinh, np.pi**2 * (2 * u * coth**2 - u - 2 * coth) / sinh
    return [np.where(t == 0, limit, value) for limit, value in zip((1, 0, second_at_zero), values)]


def covariance(t, second_at_zero):
    """That of Ψ(x, t) = exp(itx) − φ − itφ x − tφ'/2 · (x²/v − 1), where v is the variance."""
    phi, first, second = characteristic(t, second_at_zero)
    location, scale = t * phi, t * first / 2
    cross = np.outer(location, first) + np.outer(scale, second / VARIANCE + phi)
    estimators = VARIANCE * np.outer(location, location) + (KURTOSIS - 1) * np.outer(scale, scale)
    return characteristic(t[:, None] - t)[0] - np.outer(phi, phi) + cross + cross.T + estimators


@cache
def numerators():
    """∫ |E Ψ(X, t) s(X)|² exp(−γ|t|) dt over the information, for each γ and alternative, by the trapezoidal rule."""
    x, t = np.linspace(-40, 40, 1601), np.linspace(0, 15, 1501)

    def density(location=0.0, scale=1.0):
        return 1 / (4 * scale * np.cosh((x - location) / scale / 2) ** 2)

    cdf, mass = 1 / (1 + np.exp(-x)), density() * (x[1] - x[0])
    # The first Ley–Paindaveine alternative leaves the family only at the second order, in the direction given here.
    scores = [1 + np.log(cdf), 1 - 6 * cdf * (1 - cdf), np.cos(np.pi * cdf)]
    scores = np.array(scores + [other / density() - 1 for other in (density(1), density(0.5), density(0, 0.5))]).T
    nuisance, root = np.array([2 * cdf - 1, x * (2 * cdf - 1) - 1]).T, np.sqrt(mass)[:, None]
    information = np.linalg.lstsq(root * nuisance, root * scores, rcond=None)[1]
    phi, first, _ = (each[:, None] for each in characteristic(t))
    t = t[:, None]
    influence = np.exp(1j * t * x) - phi - 1j * t * phi * x - t * first / 2 * (x**2 / VARIANCE - 1)
    response = np.abs(influence @ (mass[:, None] * scores)) ** 2
    return 2 * (t[1] - t[0]) * np.exp(-np.outer(GAMMAS, t)) @ response / information


def distances_from_print(second_at_zero):
    """With λ₁ from the matrix of the paper's Section 3.2, whose nodes have the weight 2B/(2m + 1)."""
    kernel = covariance(NODES, second_at_zero) * 2 * B / (2 * M + 1)
    roots = np.exp(-np.outer(GAMMAS, np.abs(NODES)) / 2)
    start = np.random.default_rng(0).standard_normal(len(NODES))
    largest = np.array([eigsh(root[:, None] * kernel * root, k=1, which="LA", v0=start)[0] for root in roots])
    return np.abs(numerators() / largest - PRINTED)


def test_the_slip_gives_the_printed_digits():
    distances = distances_from_print(second_at_zero=0)
    assert ((distances[LATE] <= 0.0005).sum(), (distances[LATE] <= 0.002).sum()) == (40, 47)
    assert ((distances <= 0.0005).sum(), (distances <= 0.002).sum()) == (101, 111)


def test_without_it_no_cell_of_those_rows_comes_near():
    distances = distances_from_print(second_at_zero=-VARIANCE)
    assert (distances[LATE] > 0.002).all()
    assert (distances[~LATE] <= 0.0005).sum() == 61


def test_the_slip_puts_values_into_a_row_of_zeros():
    assert covariance(NODES, -VARIANCE)[M] == pytest.approx(0, abs=1e-14)
    assert covariance(NODES, 0)[M] == pytest.approx(NODES * characteristic(NODES)[1] / 2, abs=1e-14)
