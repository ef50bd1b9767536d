"""λ₁ as the paper gets it."""

import json

import pytest
from support import config, ecf

import labe


@pytest.mark.parametrize(("name", "least"), [("bhep", 105), ("energy", 105), ("logistic-ml", 95)])
def test_it_gives_the_printed_digits(name, least):
    assert (labe.table(name, method="paper").verdict == "match").sum() >= least


@pytest.mark.parametrize("m", [50, 100])
def test_the_grid_is_low_by_its_known_factor(run, m):
    cell = json.loads(run(f"table bhep --method paper --m {m} --B 8 --format json").stdout)["cells"][54]
    assert cell["eigenvalue"] == pytest.approx(labe.table("bhep").eigenvalue[54] * 2 * m / (2 * m + 1), rel=1e-9)


@pytest.mark.parametrize("estimator", ["none", "mean", "ml"])
def test_monte_carlo_is_seeded_and_within_its_standard_error(estimator):
    def compute(seed):
        tests = [ecf("gaussian", 1), ecf("energy", 0.5)]
        source = config(tests, estimator=estimator, dimension=2, paper_method={"sample_size": 600, "seed": seed})
        return labe.table(source, method="paper"), labe.table(source)

    (simulated, exact), (again, _), (other, _) = compute(1), compute(1), compute(2)
    assert simulated.equals(again)
    assert not simulated.equals(other)
    assert (abs(simulated.efficiency - exact.efficiency) < 4 * simulated.error).all()
    assert (simulated.error < 0.3 * exact.efficiency).all()


def test_the_standard_error_is_shown_and_the_flags_need_the_method(run):
    assert "standard error" in run("table bivariate-mean --method paper --sample-size 100").stdout
    assert "--method paper" in run("table bhep --m 100", status=2).stderr
