"""An equivalent discrepancy whose kernels have the lowest degrees: the chain rule then does what integrals would.

Under independence the mean of a product of factors in separate observations is the product of their means. That holds
for the limit theory, though not for a U-statistic on data.
"""

from dataclasses import replace

import numpy as np

from labe.formula.algebra import factors_of, product, total
from labe.formula.kernel import Kernel
from labe.formula.structure import observations_in
from labe.formula.tree import ONE, Call, Expression, call
from labe.gof.discrepancy.definition import Discrepancy


def _is_exponential(expression: Expression) -> bool:
    return isinstance(expression, Call) and expression.function is np.exp


def _exponent(expression: Expression) -> Expression:
    """The sum of the arguments of those factors that are exponentials."""
    return total(
        each.arguments[0] for each in factors_of(expression) if isinstance(each, Call) and _is_exponential(each)
    )


def _mean_of_wave(function: np.ufunc, angles: list[Expression]) -> Expression:
    """The mean of the sine or cosine of a sum of independent angles, by the addition theorems."""
    if len(angles) == 1:
        return call("mean", call(function, angles[0]))
    first, second = angles[: len(angles) // 2], angles[len(angles) // 2 :]
    cos_a, sin_a, cos_b, sin_b = (_mean_of_wave(each, half) for half in (first, second) for each in (np.cos, np.sin))
    return cos_a * cos_b - sin_a * sin_b if function is np.cos else sin_a * cos_b + cos_a * sin_b


def _mean_of_factor(kernel: Kernel) -> Expression:
    match kernel.expression:
        case constant if not observations_in(constant):
            return constant
        case Call(np.cos | np.sin as function, (angle,)) if kernel.degree > 2:
            angles = [_exponent(each.expression) for each in Kernel(call(np.exp, angle)).factors]
            return _mean_of_wave(function, angles if len(angles) > 1 else [angle])
    if kernel.degree > 2 and len(kernel.terms) > 1:
        return _mean(kernel)
    factors = factors_of(kernel.expression)
    if sum(map(_is_exponential, factors)) > 1:  # one of them may overflow where their product does not
        others = product(each for each in factors if not _is_exponential(each))
        return call("mean", others * call(np.exp, _exponent(kernel.expression)))
    return call("mean", kernel.expression)


def _mean(kernel: Kernel) -> Expression:
    """A sum in one or two observations stays whole, since its terms may diverge where it does not."""
    terms = kernel.terms if kernel.degree > 2 else [(ONE, kernel)]
    return total(constant * product(map(_mean_of_factor, term.factors)) for constant, term in terms)


def with_simplest_means(discrepancy: Discrepancy) -> Discrepancy:
    def rewritten(tree: Expression) -> Expression:
        means = (node for node in tree.calls() if node.function == "mean")
        return tree.substitute({node: _mean(Kernel.of(node.arguments[0])) for node in means})

    formulas = tuple(replace(each, tree=rewritten(each.tree)) for each in discrepancy.formulas)
    return replace(discrepancy, formulas=formulas)
