title: My comparison

family: normal    # normal | logistic | exponential
estimator: ml     # ml | moments | mean (normal, covariance known) | none (simple hypothesis)
dimension: 1      # up to 100 for the normal family

# One row for each test and gamma.
#   test:   ecf | henze-meintanis (exponential family) | ks | cm | ad | watson
#   weight: gaussian | laplace | energy (0 < gamma < 2) | a formula in t and gamma
tests:
  - {test: ecf, weight: gaussian, gamma: [0.5, 1, 2], label: BHEP}
  - {test: ecf, weight: energy, gamma: 1, label: energy}
  # - {test: ecf, weight: '1 / (1 + gamma * t**2)**2', gamma: 1}
  - {test: ad}

# One column for each alternative.
#   any family:    lehmann | ley-paindaveine-1 | ley-paindaveine-2 | contamination | scale | location (not exponential)
#   exponential:   weibull | gamma | makeham | lfr | negative-mixture (with beta)
#   dimension > 1: contamination | location | scale | double-scale | correlation
# A density is a formula in x and theta. It is the null density f at theta = 0; F is the null distribution function.
alternatives:
  - lehmann
  - {name: contamination, location: 0, variance: 0.5, label: narrow}
  - {label: skew-normal, density: '2 * f(x) * F(theta * x)'}

# Values to compare with, for labe check: a CSV laid out as the table, with labels in the first row and column.
# published: my-table.csv
