"""The field's tests by name. Each is one entry in the language of a config's `discrepancy`."""

import math
from dataclasses import replace
from typing import Any

from labe.gof.discrepancy.definition import EMPIRICAL, INTEGRAL, SUPREMUM, Discrepancy, parse_discrepancy
from labe.gof.discrepancy.kind import DiscrepancyKind
from labe.model.weights import GAUSSIAN, WEIGHTS

LAPLACE = WEIGHTS["laplace"]


def _named(name: str, label: str, family: str | None, *formulas: str, **keys: Any) -> DiscrepancyKind:
    parsed = tuple(map(parse_discrepancy, formulas))
    discrepancy = Discrepancy(parsed, listed=len(parsed) > 1, **keys)
    return DiscrepancyKind(name, label, discrepancy, family)


FIT_TESTS = (
    # Baringhaus and Henze (1991), Annals of the Institute of Statistical Mathematics 43, 551–564
    _named("baringhaus-henze", "BH", "exponential", "mean((1 - (1 + t)*x) * exp(-t*x))", weight=LAPLACE),
    # Henze (1993), Communications in Statistics: Theory and Methods 22, 115–133
    _named("henze", "Henze", "exponential", "mean(exp(-t*x)) - 1/(1 + t)", weight=LAPLACE),
    # Klar (2001), Annals of the Institute of Statistical Mathematics 53, 338–353
    _named("klar", "Klar", "exponential", "mean(max(x - t, 0)) - exp(-t)", weight=LAPLACE),
    # Gail and Gastwirth (1978), Journal of the Royal Statistical Society B 40, 350–357
    _named("gini", "Gini", "exponential", "mean(abs(x - y))/2 - 1/2"),
    # Moran (1951), Journal of the Royal Statistical Society B 13, 147–150
    _named("moran", "Moran", "exponential", "mean(log(x)) + 0.5772156649015329"),
    # Greenwood (1946), Journal of the Royal Statistical Society 109, 85–110
    _named("greenwood", "Greenwood", "exponential", "mean(x^2) - 2"),
    # Cox and Oakes (1984), Analysis of Survival Data, Chapman and Hall
    _named("cox-oakes", "Cox–Oakes", "exponential", "1 + mean((1 - x)*log(x))"),
    # The next four follow the manual of the R package exptest 1.2, which gives these references. Its inequalities are
    # strict, so each formula holds their complements: 1{a > b} = 1 − step(b − a).
    # Hollander and Proschan (1972), Annals of Mathematical Statistics 43, 1136–1146
    _named("hollander-proschan", "Hollander–Proschan", "exponential", "3/4 - mean(step(x2 + x3 - x1))"),
    # Deshpande (1983), Biometrika 70, 514–518, with exptest's default b = 0.44
    _named("deshpande", "Deshpande", "exponential", "0.44/1.44 - mean(step(0.44*y - x))"),
    # Volkova (2010), Journal of Mathematical Sciences 167, 486–494, on Rossberg's characterisation
    _named(
        "rossberg",
        "Rossberg",
        "exponential",
        "mean(step(min(x1, x2) - t)) - mean(step(order(2, x1, x2, x3) - min(x1, x2, x3) - t))",
        norm=INTEGRAL,
        weight=EMPIRICAL,
    ),
    # Volkova and Nikitin (2013), Zapiski Nauchnykh Seminarov POMI 412, 69–87, on Ahsanullah's characterisation
    _named(
        "ahsanullah",
        "Ahsanullah",
        "exponential",
        "mean(step(2*min(x, y) - t)) - mean(step(abs(x - y) - t))",
        norm=INTEGRAL,
        weight=EMPIRICAL,
    ),
    # Jarque and Bera (1987), International Statistical Review 55, 163–172: its two terms, and their sum of squares
    _named("skewness", "Skewness", "normal", "mean(x^3)/sqrt(6)"),
    _named("kurtosis", "Kurtosis", "normal", "(mean(x^4) - 3)/sqrt(24)"),
    _named("jarque-bera", "JB", "normal", "mean(x^3)/sqrt(6)", "(mean(x^4) - 3)/sqrt(24)"),
    # Geary (1935), Biometrika 27, 310–332
    _named("geary", "Geary", "normal", "mean(abs(x)) - sqrt(2/pi)"),
    # Henze and Visagie, Annals of the Institute of Statistical Mathematics, doi:10.1007/s10463-019-00720-8
    replace(_named("henze-visagie", "HV", "normal", "mean((x - t) * exp(t*x))", weight=GAUSSIAN), limit_above=2.0),
)

_POSITIVE, _REAL = (0.0, math.inf), (-math.inf, math.inf)

SYMMETRY_TESTS = (
    _named("sign", "Sign", None, "mean(sign(x))"),
    # On data this is the sum of the signed ranks over n². mean(sign(x + y))/2 has the same efficiency.
    _named("wilcoxon", "Wilcoxon", None, "mean(sign(x)*step(abs(x) - abs(y)))"),
    _named("ks-symmetry", "KS", None, "mean(step(x - t)) - mean(step(-x - t))", norm=SUPREMUM, ends=_POSITIVE),
    _named("cm-symmetry", "CM", None, "(mean(sign(x - t)) + mean(sign(x + t)))/2", weight=EMPIRICAL, ends=_REAL),
    _named("sine", "Sine", None, "mean(sin(t*x))", weight=GAUSSIAN, ends=_REAL),
    _named("triples", "Triples", None, "mean(sign(x1 + x2 - 2*x3))"),
)

KINDS = (*FIT_TESTS, *SYMMETRY_TESTS)
