"""The names by which papers call laws and alternatives, for printed tables and figures."""

_EPONYMS = (
    "burr cauchy erlang fisk gompertz gumbel laplace lehmann lomax makeham maxwell moyal nakagami pareto rayleigh rice "
    "wald weibull"
)
_NAMES = {
    **{name: name.capitalize() for name in _EPONYMS.split()},
    # labe's own families and alternatives
    "inverse-gaussian": "inverse Gaussian",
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


def proper_name(name: str) -> str:
    """A family, a named alternative or a law of scipy.stats, as it is written inside a sentence.

    Parameters in parentheses are kept, so weibull_min(2) gives Weibull(2). Any other name is returned as it is.
    """
    head, parenthesis, parameters = name.partition("(")
    return _NAMES.get(head, head) + parenthesis + parameters


def heading_name(name: str) -> str:
    """The proper name at the head of a row or a column: with a capital, unless it starts with a symbol such as t."""
    name = proper_name(name)
    return name[0].upper() + name[1:] if name[:2].isascii() and name[:2].isalpha() else name
