"""Tests of symmetry on data, and their power, against exact laws and plain simulations."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import labe
from labe.inference.membership import is_null
from labe.inference.random_signs import is_distribution_free
from labe.readers.config.catalog import load_table

DATA = np.random.default_rng(2).standard_t(2, 18) + 0.6
MEAN = {"discrepancy": "mean(x)", "label": "mean"}


def symmetry(tests, **more):
    return {"hypothesis": "symmetry", "family": "normal", "tests": tests, **more}


def p_values(source, data, **options):
    return [each.p_value for each in labe.test(source, data, **options).results]


def all_signs(n):
    return np.array([*product((-1, 1), repeat=n)])


def two_sided(values, observed):
    return min(1, 2 * (values >= observed - 1e-9).mean(), 2 * (values <= observed + 1e-9).mean())


def test_the_sign_and_wilcoxon_tests_have_their_exact_p_values():
    exact = [stats.binomtest((DATA > 0).sum(), 18).pvalue, stats.wilcoxon(DATA).pvalue]
    source = symmetry(["sign", "wilcoxon"], centre=7)
    assert p_values(source, DATA + 7, replicates=40_000) == pytest.approx(exact, abs=0.012)
    assert p_values(source, DATA + 7) == p_values(symmetry(["sign", "wilcoxon"]), DATA + 7, location=7)


def test_the_family_plays_no_part_on_data():
    assert p_values(symmetry([MEAN], family="uniform"), DATA) == p_values(symmetry([MEAN]), DATA)


def test_values_at_the_centre_and_tied_sizes_are_kept():
    tenths = np.array([0, 0, 1, -1, 1, 3, -3, 3, 4, 7, 7, -2])
    found = labe.test(symmetry(["sign", "wilcoxon"], centre=1e6), 1e6 + tenths / 10, replicates=40_000)
    signs = np.sign(tenths)
    scores = [signs, signs * stats.rankdata(np.abs(tenths), "max")]
    exact = [two_sided(all_signs(12) @ each, each.sum()) for each in scores]
    assert [each.p_value for each in found.results] == pytest.approx(exact, abs=0.012)
    assert any("equal to the centre: 2" in note for note in found.notes)


@pytest.mark.parametrize(("centre", "estimate"), [("mean", np.mean), ("median", np.median)])
@pytest.mark.parametrize("unit", [1, 1e200])
def test_an_estimated_centre_is_estimated_again_for_each_set_of_signs(centre, estimate, unit):
    def skewness(x):
        return (((x - estimate(x, axis=-1, keepdims=True)) / x.std(axis=-1, keepdims=True)) ** 3).mean(axis=-1)

    x = DATA[:13]
    found = labe.test(symmetry([{"discrepancy": "mean(x^3)"}], centre=centre, studentise=True), unit * x)
    assert found.estimates == pytest.approx({"centre": unit * estimate(x), "scale": unit * x.std()})
    exact = two_sided(skewness(all_signs(13) * (x - estimate(x))), skewness(x))
    assert found.results[0].p_value == pytest.approx(exact, abs=0.025)
    assert found.results[0].method == "random signs"
    assert any(("heavy" if centre == "mean" else "light") + " tails" in note for note in found.notes)


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ({}, {"p_value": "limit"}, "random signs"),
        ({}, {"ddof": 1}, "ddof applies only"),
        ({"centre": "mean"}, {"location": 1}, "give the 'centre' as a number"),
        ({"centre": 2}, {"location": 1}, "leave out --location"),
        ({"studentise": True}, {"scale": 2}, "remove 'studentise'"),
    ],
)
def test_options_that_do_not_apply_are_refused(more, options, cause):
    with pytest.raises(labe.LabeError, match=cause):
        labe.test(symmetry(["wilcoxon"], **more), DATA, **options)


def test_only_statistics_of_signs_and_ranks_are_distribution_free():
    tests = ["sign", "wilcoxon", "ks-symmetry", MEAN, {"discrepancy": "mean(step(x - 2) - step(-x - 2))"}]
    for centre, expected in ((0, [True, True, True, False, False]), ("mean", [False] * 3)):
        table = load_table(symmetry(tests[: len(expected)], centre=centre))
        assert [
            is_distribution_free(table.null, each.statistic(table.null, None), 20) for each in table.tests
        ] == expected


def test_power_is_that_of_the_test_on_each_sample():
    laws = [{"law": "cauchy", "loc": 5}, {"law": "t", "df": 2, "loc": 6}]
    source = symmetry([MEAN, "sign"], centre=5, alternatives=laws)
    cells = labe.power(source, 11, replicates=3000)
    x = np.random.default_rng(0).standard_t(2, (2000, 11)) + 1
    flipped, observed = x @ all_signs(11).T, x.sum(axis=1, keepdims=True)
    smaller_tail = np.minimum((flipped >= observed - 1e-9).mean(axis=1), (flipped <= observed + 1e-9).mean(axis=1))
    sign = stats.binom(11, stats.t.cdf(1, 2))
    assert cells.power[0] == pytest.approx(0.05, abs=0.013)
    assert cells.power[1] == pytest.approx((smaller_tail <= 0.025).mean(), abs=0.04)
    assert cells.power[3] == pytest.approx(sign.sf(9) + sign.cdf(1), abs=0.025)
    alone = labe.power(source | {"tests": [MEAN], "alternatives": laws[1:]}, 11, replicates=3000)
    assert alone.power[0] == cells.power[1]


@pytest.mark.parametrize(("centre", "expected"), [(1, [False, True, False]), ("median", [True, True, False])])
def test_symmetric_laws_give_sizes(centre, expected):
    laws = [{"law": "t", "df": 3}, {"law": "uniform", "scale": 2}, {"law": "gamma", "a": 50}]
    table = load_table(symmetry(["wilcoxon"], centre=centre, alternatives=laws))
    assert [is_null(table.null, each.law, None) for each in table.alternatives] == expected


def test_the_commands_speak_of_symmetry(run):
    np.savetxt("x.csv", DATA)
    text = run("test symmetry x.csv --replicates 99 --plot x.svg").stdout
    assert text.startswith("Symmetry about the mean: n = 18")
    assert "normal" not in text
    assert Path("x.svg").stat().st_size
    assert "simulated under the normal law" in "".join(labe.critical(symmetry([MEAN]), 9, 0.1).attrs["notes"])


def test_the_observed_signs_tie_with_themselves_in_a_smooth_statistic():
    supremum = {"discrepancy": "mean(sin(t*x))*exp(-t)", "t": [0, 9], "norm": "supremum"}
    found = p_values(symmetry([{"test": "sine", "gamma": 1}, supremum]), [0.3, 0.5, 0.6, 0.9, 1.4])
    assert found == pytest.approx([2 / 32] * 2, abs=0.008)
