"""The names by which papers call laws and alternatives, for printed tables and figures."""

_NAMES = {
    # labe's own alternatives
    "ley-paindaveine-1": "Ley–Paindaveine 1",
    "ley-paindaveine-2": "Ley–Paindaveine 2",
    "lfr": "LFR",
    "negative-mixture": "negative mixture",
    "double-scale": "double scale",
    # scipy.stats
    "betaprime": "beta prime",
    "burr12": "Burr XII",
    "chi": "χ",
    "chi2": "χ²",
    "dgamma": "double gamma",
    "dweibull": "double Weibull",
    "expon": "exponential",
    "exponnorm": "exponentially modified normal",
    "exponpow": "exponential power",
    "exponweib": "exponentiated Weibull",
    "f": "F",
    "fatiguelife": "Birnbaum–Saunders",
    "foldnorm": "folded normal",
    "genextreme": "generalised extreme value",
    "gengamma": "generalised gamma",
    "genlogistic": "generalised logistic",
    "gennorm": "generalised normal",
    "genpareto": "generalised Pareto",
    "gumbel_l": "reflected Gumbel",
    "gumbel_r": "Gumbel",
    "halfcauchy": "half-Cauchy",
    "halflogistic": "half-logistic",
    "halfnorm": "half-normal",
    "hypsecant": "hyperbolic secant",
    "invgamma": "inverse gamma",
    "invgauss": "inverse Gaussian",
    "invweibull": "Fréchet",
    "johnsonsb": "Johnson SB",
    "johnsonsu": "Johnson SU",
    "laplace_asymmetric": "asymmetric Laplace",
    "levy": "Lévy",
    "levy_stable": "stable",
    "loggamma": "log-gamma",
    "loglaplace": "log-Laplace",
    "lognorm": "lognormal",
    "loguniform": "log-uniform",
    "nct": "noncentral t",
    "ncx2": "noncentral χ²",
    "norm": "normal",
    "norminvgauss": "normal inverse Gaussian",
    "powerlaw": "power law",
    "skewcauchy": "skew-Cauchy",
    "skewnorm": "skew-normal",
    "triang": "triangular",
    "truncexpon": "truncated exponential",
    "truncnorm": "truncated normal",
    "tukeylambda": "Tukey lambda",
    "vonmises": "von Mises",
    "weibull_max": "reflected Weibull",
    "weibull_min": "Weibull",
}
"""The names that need more than a capital."""


def heading_name(name: str) -> str:
    """A named alternative or a law of scipy.stats as the heading of a row or column: Weibull(2) for weibull_min(2).

    It gets a capital, unless it starts with a symbol, as t(5) does.
    """
    head, parenthesis, parameters = name.partition("(")
    head = _NAMES.get(head, head)
    if len(head) > 1 and head[0].isascii():
        head = head[0].upper() + head[1:]
    return head + " " * parameters[:1].isalpha() + parenthesis + parameters
