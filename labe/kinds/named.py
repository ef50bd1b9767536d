"""The field's tests by name. Each is one entry in the language of a config's `discrepancy`."""

from labe.kinds.discrepancy import DiscrepancyKind
from labe.problem.discrepancy import Discrepancy, parse_discrepancy
from labe.problem.weights import WEIGHTS


def _named(name: str, label: str, family: str, *formulas: str, weight: str | None = None) -> DiscrepancyKind:
    parsed = tuple(map(parse_discrepancy, formulas))
    discrepancy = Discrepancy(parsed, listed=len(parsed) > 1, weight=WEIGHTS[weight] if weight else None)
    return DiscrepancyKind(name, label, discrepancy, family)


KINDS = (
    # Baringhaus and Henze (1991), Annals of the Institute of Statistical Mathematics 43, 551–564
    _named("baringhaus-henze", "BH", "exponential", "mean((1 - (1 + t)*x) * exp(-t*x))", weight="laplace"),
    # Henze (1993), Communications in Statistics: Theory and Methods 22, 115–133
    _named("henze", "Henze", "exponential", "mean(exp(-t*x)) - 1/(1 + t)", weight="laplace"),
    # Klar (2001), Annals of the Institute of Statistical Mathematics 53, 338–353
    _named("klar", "Klar", "exponential", "mean(max(x - t, 0)) - exp(-t)", weight="laplace"),
    # Gail and Gastwirth (1978), Journal of the Royal Statistical Society B 40, 350–357
    _named("gini", "Gini", "exponential", "mean(abs(x - y))/2 - 1/2"),
    # Moran (1951), Journal of the Royal Statistical Society B 13, 147–150
    _named("moran", "Moran", "exponential", "mean(log(x)) + 0.5772156649015329"),
    # Greenwood (1946), Journal of the Royal Statistical Society 109, 85–110
    _named("greenwood", "Greenwood", "exponential", "mean(x^2) - 2"),
    # Cox and Oakes (1984), Analysis of Survival Data, Chapman and Hall
    _named("cox-oakes", "Cox–Oakes", "exponential", "1 + mean((1 - x)*log(x))"),
    # Pearson (1930), Biometrika 22, 239–249, for both
    _named("skewness", "Skewness", "normal", "mean(x^3)/sqrt(6)"),
    _named("kurtosis", "Kurtosis", "normal", "(mean(x^4) - 3)/sqrt(24)"),
    # Jarque and Bera (1987), International Statistical Review 55, 163–172
    _named("jarque-bera", "JB", "normal", "mean(x^3)/sqrt(6)", "(mean(x^4) - 3)/sqrt(24)"),
    # Geary (1935), Biometrika 27, 310–332
    _named("geary", "Geary", "normal", "mean(abs(x)) - sqrt(2/pi)"),
    # Henze and Visagie (2020), Annals of the Institute of Statistical Mathematics 72, 1109–1136
    _named("henze-visagie", "HV", "normal", "mean((x - t) * exp(t*x))", weight="gaussian"),
)
