"""The limits of double precision, and the allowances for rounding that follow from them.

A tolerance that depends on a method, and not on floating point alone, stands beside that method with its reason.
"""

import sys

EPSILON = sys.float_info.epsilon
"""The relative spacing of floats, 2.2e-16."""
NEGLIGIBLE = 1e-17
"""A term below this share of a sum does not change it."""
FORMULA_ROUNDING = 1e-15
"""The rounding error of a few arithmetic operations, relative to the size of their terms."""
SUM_ROUNDING = 1e-13
"""The rounding error of a sum of some thousand terms, such as a quadrature, relative to the size of its terms."""
TINY = 1e-300
"""Just above underflow: a floor that keeps a division or a logarithm finite."""
HUGE = 1e290
"""Just below overflow: a value beyond this is no longer safe to multiply."""
LOG_TINY = -680.0
"""The logarithm of a density or probability that is about to underflow."""
