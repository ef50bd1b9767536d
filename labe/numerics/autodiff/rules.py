"""The ufuncs that can be differentiated: each by its partial derivatives, or by an identity in simpler ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

Rule = Callable[..., Any]
_ROOT_2, _ROOT_PI, _ROOT_2PI = np.sqrt([2, np.pi, 2 * np.pi])


def normal_density(u: Any) -> Any:
    return np.exp(-u * u / 2) / _ROOT_2PI


def _gamma_density(a: Any, u: Any) -> Any:
    return np.exp((a - 1) * np.log(u) - u - special.gammaln(a))


def _beta_density(a: Any, b: Any, u: Any) -> Any:
    return np.exp((a - 1) * np.log(u) + (b - 1) * np.log1p(-u) - special.betaln(a, b))


# One rule for each argument. None stands where the derivative has no closed form, so that argument must be constant.
PARTIALS: dict[Any, tuple[Rule | None, ...]] = {
    np.exp: (np.exp,),
    np.expm1: (np.exp,),
    np.log: (lambda u: 1 / u,),
    np.log1p: (lambda u: 1 / (1 + u),),
    np.sin: (np.cos,),
    np.cos: (lambda u: -np.sin(u),),
    np.tan: (lambda u: np.cos(u) ** -2,),
    np.sinh: (np.cosh,),
    np.cosh: (np.sinh,),
    np.tanh: (lambda u: np.cosh(u) ** -2,),
    np.arcsin: (lambda u: 1 / np.sqrt((1 - u) * (1 + u)),),
    np.arccos: (lambda u: -1 / np.sqrt((1 - u) * (1 + u)),),
    np.arctan: (lambda u: 1 / (1 + u * u),),
    np.arctan2: (lambda y, x: x / (x * x + y * y), lambda y, x: -y / (x * x + y * y)),
    np.arcsinh: (lambda u: 1 / np.sqrt(1 + u * u),),
    np.arccosh: (lambda u: 1 / np.sqrt((u - 1) * (u + 1)),),
    np.arctanh: (lambda u: 1 / ((1 - u) * (1 + u)),),
    special.erf: (lambda u: 2 / _ROOT_PI * np.exp(-u * u),),
    special.erfinv: (lambda u: _ROOT_PI / 2 * np.exp(special.erfinv(u) ** 2),),
    special.ndtr: (normal_density,),
    special.log_ndtr: (lambda u: np.exp(-u * u / 2 - special.log_ndtr(u)) / _ROOT_2PI,),
    special.ndtri: (lambda u: 1 / normal_density(special.ndtri(u)),),
    special.owens_t: (
        lambda h, a: -normal_density(h) * special.erf(a * h / _ROOT_2) / 2,
        lambda h, a: normal_density(h) * normal_density(a * h) / (1 + a * a),
    ),
    special.gammaln: (special.psi,),
    special.gamma: (lambda u: special.gamma(u) * special.psi(u),),
    special.gammainc: (None, _gamma_density),
    special.gammaincc: (None, lambda a, u: -_gamma_density(a, u)),
    special.betainc: (None, None, _beta_density),
    special.exp1: (lambda u: -np.exp(-u) / u,),
    special.iv: (None, lambda v, u: (special.iv(v - 1, u) + special.iv(v + 1, u)) / 2),
    special.kv: (None, lambda v, u: -(special.kv(v - 1, u) + special.kv(v + 1, u)) / 2),
}

IDENTITIES: dict[Any, Rule] = {
    np.positive: lambda u: u,
    np.subtract: lambda a, b: a + -b,
    np.float_power: np.power,
    np.square: lambda u: u * u,
    np.sqrt: lambda u: u**0.5,
    np.cbrt: lambda u: np.sign(u) * abs(u) ** (1 / 3),
    np.hypot: lambda a, b: np.sqrt(a * a + b * b),
    np.absolute: lambda u: np.where(np.sign(u) < 0, -u, u),
    np.fabs: np.absolute,
    np.maximum: lambda a, b: np.where(np.sign(a - b) < 0, b, a),
    np.minimum: lambda a, b: np.where(np.sign(a - b) > 0, b, a),
    np.fmax: np.maximum,
    np.fmin: np.minimum,
    np.expm1: lambda u: np.exp(u) - 1,
    np.exp2: lambda u: np.exp(np.log(2) * u),
    np.log2: lambda u: np.log(u) / np.log(2),
    np.log10: lambda u: np.log(u) / np.log(10),
    np.logaddexp: lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    np.sinh: lambda u: (np.exp(u) - np.exp(-u)) / 2,
    np.cosh: lambda u: (np.exp(u) + np.exp(-u)) / 2,
    special.expm1: np.expm1,
    special.log1p: np.log1p,
    special.exprel: lambda u: np.expm1(u) / u,
    special.expit: lambda u: np.exp(special.log_expit(u)),
    special.log_expit: lambda u: -np.logaddexp(0.0, -u),
    special.logit: lambda u: np.log(u) - np.log1p(-u),
    special.xlogy: lambda a, b: a * np.log(b),
    special.xlog1py: lambda a, b: a * np.log1p(b),
    special.boxcox: lambda u, power: np.expm1(power * np.log(u)) / power,
    special.erfc: lambda u: 2 * special.ndtr(-_ROOT_2 * u),
    special.erfcx: lambda u: np.exp(u * u) * special.erfc(u),
    special.rgamma: lambda u: 1 / special.gamma(u),
    special.beta: lambda a, b: np.exp(special.betaln(a, b)),
    special.betaln: lambda a, b: special.gammaln(a) + special.gammaln(b) - special.gammaln(a + b),
    special.poch: lambda u, count: special.gamma(u + count) / special.gamma(u),
    special.i0: lambda u: special.iv(0, u),
    special.i1: lambda u: special.iv(1, u),
    special.k0: lambda u: special.kv(0, u),
    special.k1: lambda u: special.kv(1, u),
    special.i0e: lambda u: special.iv(0, u) * np.exp(-abs(u)),
    special.i1e: lambda u: special.iv(1, u) * np.exp(-abs(u)),
    special.k0e: lambda u: special.kv(0, u) * np.exp(u),
    special.k1e: lambda u: special.kv(1, u) * np.exp(u),
}
