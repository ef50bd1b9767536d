title: My comparison
# symbol: a       # the letter that tables and figures show for gamma

# family:    normal | logistic | laplace | cauchy | gumbel | exponential | rayleigh | uniform
#            gamma | weibull | pareto | lognormal | inverse-gaussian, which need a shape, such as 'shape: 2'
#            your own: {density: '1/(pi*cosh(x))', parameters: [location, scale]}
# estimator: ml | moments | quartiles | none (simple hypothesis); with 'known: [location]', that parameter is fixed
# For a test of symmetry, start from: labe init NAME --from symmetry
family: normal
estimator: ml
dimension: 1      # up to 100 for the normal family

# One row for each test and gamma.
#   test:        ecf | ks | cm | ad | watson
#   normal:      skewness | kurtosis | jarque-bera | geary | henze-visagie | shapiro-wilk (no efficiency)
#   exponential: henze-meintanis | baringhaus-henze | henze | klar | gini | moran | greenwood | cox-oakes
#   weight:      gaussian | laplace | energy (0 < gamma < 2) | a formula in t and gamma
# A discrepancy is your own statistic: a formula that is 0 under the null, made of means over x, y, z or x1 to x8.
tests:
  - {test: ecf, weight: gaussian, gamma: [0.5, 1, 2], label: BHEP}
  - {test: ecf, weight: energy, gamma: 1, label: energy}
  # - {test: ecf, weight: '1 / (1 + gamma * t**2)**2', gamma: 1}
  # - {label: mine, discrepancy: 'mean(step(t - x)) - F(t)', norm: supremum}
  - {test: ad}

# One column for each alternative.
#   any family:    lehmann | ley-paindaveine-1 | ley-paindaveine-2 | contamination | scale | location
#   exponential:   weibull | gamma | makeham | lfr | negative-mixture (with beta)
#   dimension > 1: contamination | location | scale | double-scale | correlation
# A density is a formula in x and theta. It is the null density f at theta = 0; F is the null distribution function.
# Add 'null_at: 1' if it equals the null at theta = 1 instead, and 'normalise: true' if it is known up to a constant.
alternatives:
  - lehmann
  - {name: contamination, location: 0, variance: 0.5, label: narrow}
  - {label: skew-normal, density: '2 * f(x) * F(theta * x)'}

# Values to compare with, for labe check: a CSV laid out as the table, with labels in the first row and column,
# or a table of a manuscript: {file: paper.tex, label: 'tab:mine'}.
# published: my-table.csv
