"""Critical values at finite n and in the limit."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from support import config, ecf

import labe


def test_kolmogorov_smirnov_has_its_exact_quantiles_and_its_limit():
    found = labe.critical(config("ks", estimator="none"), [10, 40], [0.1, 0.01])
    finite, limit = found[found.n.notna()], found[found.n.isna()]
    exact = [np.sqrt(n) * stats.kstwo.isf(level, n) for n, level in zip(finite.n, finite.level)]
    assert (abs(finite.upper - exact) < 3.5 * finite.standard_error).all()
    assert limit.upper.tolist() == pytest.approx(stats.kstwobign.isf([0.1, 0.01]), rel=0.01)
    assert found.lower.isna().all()


def test_the_standard_error_is_that_of_a_sample_quantile():
    source = config([{"discrepancy": "mean(x)"}], estimator="none")
    simulated, limit = labe.critical(source, 5, 0.1, replicates=100_000).itertuples()
    point = stats.norm.isf(0.05)
    assert simulated.standard_error == pytest.approx(np.sqrt(0.05 * 0.95 / 100_000) / stats.norm.pdf(point), rel=0.2)
    assert (simulated.lower, simulated.upper) == pytest.approx((-point, point), abs=0.025)
    assert (limit.lower, limit.upper) == pytest.approx((-point, point))


def test_shapiro_wilk_rejects_in_the_lower_tail_alone():
    (cell,) = labe.critical(config("shapiro-wilk"), 20, 0.05).itertuples()
    null = [stats.shapiro(x).statistic for x in np.random.default_rng(0).normal(size=(1500, 20))]
    assert np.mean(np.array(null) < cell.lower) == pytest.approx(0.05, abs=0.017)
    assert np.isnan(cell.upper)


def test_ddof_rescales_the_samples_of_critical_values_and_powers():
    source = config([{"discrepancy": ["mean(x^3)"]}, "ad"], [{"law": "uniform"}])
    plain, corrected = (labe.critical(source, 10, 0.05, ddof=ddof, replicates=200).upper[0] for ddof in (0, 1))
    assert corrected == pytest.approx(plain * 0.9**3)

    def statistics(x):
        u = stats.norm.cdf(np.sort(stats.zscore(x, axis=1, ddof=1)))
        return -(np.log(u) + np.log1p(-u[:, ::-1])) @ np.arange(1, 100, 2)

    generator = np.random.default_rng(0)
    critical = np.quantile(statistics(generator.normal(size=(20_000, 50))), 0.95)
    expected = (statistics(generator.random((10_000, 50))) > critical).mean()
    assert labe.power(source, 50, ddof=1, replicates=4000).power[1] == pytest.approx(expected, abs=0.025)


def test_a_limit_law_that_does_not_exist_blocks_nothing(monkeypatch):
    def refuse(*arguments):
        raise labe.LabeError("infinite variance")

    monkeypatch.setattr("labe.gof.edf.kind.EdfKind.operator", refuse)
    found = labe.critical(config("cm"), 20, 0.05, replicates=200)
    assert (found.n.tolist(), found.attrs["notes"]) == ([20], ["No limit law is given for CM: infinite variance."])
    assert labe.power(config("cm"), 20, 1, replicates=50).efficiency.isna().all()
    data = np.random.default_rng(0).normal(size=1200)
    assert labe.test(config("cm"), data, replicates=19).results[0].method == "simulation"
    with pytest.raises(labe.LabeError, match="--p-value simulation"):
        labe.test(config("cm"), data, p_value="limit")


def test_a_cell_depends_on_the_seed_alone():
    alone = labe.critical(config("ad"), 300, 0.05, replicates=1000)
    with ThreadPoolExecutor(2) as executor:
        source = config([ecf("gaussian", 1), "ad"])
        among = labe.critical(source, [20, 300], [0.1, 0.05], replicates=1000, executor=executor)
    assert among.query("label == 'AD' and level == 0.05").upper.tolist()[1:] == alone.upper.tolist()


def test_the_command(run):
    line = "critical bhep --n 20,50 --gamma 1 --level 0.1,0.05 --replicates 500 --format"
    cells = json.loads(run(line, "json").stdout)["cells"]
    assert [(cell["n"], cell["level"]) for cell in cells] == [(n, a) for n in (20, 50, None) for a in (0.1, 0.05)]
    assert cells[-1]["upper"] == pytest.approx(labe.spectrum("bhep", 1, level=0.05).critical_values[0]["0.05"])
    first_row = run(line, "text", "--digits", 2).stdout.split("\n")[5].split()
    assert first_row[:5] == ["BHEP", "1", "20", f"{cells[0]['upper']:.2f}", f"{cells[0]['standard_error']:.2f}"]
    large = line.replace("--gamma 1", "--gamma 30")
    _, _, unit, _, value, *_ = run(large, "text").stdout.split("\n")[5].split()
    assert float(value) * float(unit) == pytest.approx(json.loads(run(large, "json").stdout)["cells"][0]["upper"], 0.01)
    assert "more replicates" in run("critical bhep --n 20 --level 0.0001", status=2).stderr


def test_henze_visagie_is_simulated_where_it_has_no_limit_law():
    def statistic(x, gamma=1.5):
        """n ∫ (M′(t) − t M(t))² exp(−γt²) dt for the empirical moment generating function M, in closed form."""
        z = stats.zscore(x, axis=1)
        products, squares = z[:, :, None] * z[:, None], (z[:, :, None] + z[:, None]) ** 2
        terms = np.exp(squares / (4 * gamma)) * (products + (1 - squares) / (2 * gamma) + squares / (4 * gamma**2))
        return x.shape[1] * np.sqrt(np.pi / gamma) * terms.mean(axis=(1, 2))

    source = config([{"test": "henze-visagie", "gamma": 1.5}])
    null = statistic(np.random.default_rng(0).normal(size=(10_000, 10)))
    (critical,) = labe.critical(source, 10, 0.1, replicates=4000).upper
    assert (null > critical).mean() == pytest.approx(0.1, abs=0.02)
    assert labe.power(source, 10, 0, replicates=200).efficiency.isna().all()
