"""Efficiencies under any SciPy law, by plain quadrature in u = F(x). It shares no code with labe."""

import numpy as np
from oracle import panels


class Problem:
    """`law(*parameters)` is frozen, and `start` holds the null's values of those that are estimated."""

    def __init__(self, law, start, estimator="ml", cuts=()):
        null, ends = law(*start), 4.0 ** np.arange(-22, -2)
        edges = np.union1d([*ends, *np.arange(1, 32) / 32, *(1 - ends)], null.cdf(cuts))
        self.u, self.mass = panels(edges, 9)
        self.x = x = np.where(self.u < 0.5, null.ppf(self.u), null.isf(1 - self.u))
        steps = 1e-6 * np.eye(len(start))
        moved = [(law(*(start + step)), law(*(start - step))) for step in steps]
        self.scores = np.array([x * 0 + 1, *((up.logpdf(x) - down.logpdf(x)) / 2e-6 for up, down in moved)])
        if estimator == "ml":
            equations = self.scores
        elif estimator == "moments":
            equations = np.vander(x, len(start) + 1).T
        else:
            first, median, third = null.ppf([0.25, 0.5, 0.75])
            spread = (x > third) / null.pdf(third) - (x > first) / null.pdf(first)
            equations = np.array([x * 0 + 1, spread, x > median][: len(start) + 1])
        self.influence = np.linalg.solve((equations * self.mass) @ self.scores.T, equations)

    def efficiency(self, kernel, score):
        """`kernel` is that of the V-statistic with nothing estimated, between the nodes."""
        root = np.sqrt(self.mass)
        removal = np.eye(len(root)) - (self.scores * root).T @ (self.influence * root)
        matrix = removal.T @ (kernel * np.outer(root, root)) @ removal
        s = score(self.u) * root
        rest = s - (self.scores * root).T @ np.linalg.lstsq((self.scores * root).T, s, rcond=None)[0]
        return s @ matrix @ s / np.linalg.eigvalsh(matrix)[-1] / (rest @ rest)

    def gaussian_kernel(self, gamma):
        return np.exp(-((self.x - self.x[:, None]) ** 2) / 4 / gamma)

    def cramer_kernel(self):
        """Its expansion in the Brownian bridge's eigenfunctions, as far as the nodes resolve them."""
        k = np.pi * np.arange(1, 121)
        waves = np.cos(np.outer(self.u, k)) / k
        return 2 * waves @ waves.T
