# A test for the Rayleigh law, whose standard density is x exp(-x^2/2). Integration by parts shows that under this law
# (X^2 + tX - 2) exp(-tX) has mean 0 for every t > 0. The test measures how far the sample mean is from 0.
family: rayleigh
estimator: ml
symbol: a
emphasis: true
tests:
  - label: T
    latex: '$T_{n,a}$'
    discrepancy: 'mean((x^2 + t*x - 2) * exp(-t*x))'
    weight: 'exp(-gamma*t)'
    gamma: [0.5, 1, 2, 5]
  - ks
  - cm
  - ad
alternatives:
  # Families that meet the Rayleigh law at theta = 0. They have an efficiency, and a power at each theta.
  - {label: Weibull, cdf: '1 - exp(-(x^2/2)^(1 + theta))'}
  - {label: Nakagami, density: 'x^(1 + 2*theta) * exp(-x^2/2)', normalise: true}
  - {label: Quadratic hazard, cdf: '1 - exp(-x^2/2 - theta*x^3)'}
  - lehmann
  # Fixed laws, for the table of powers. The first is the null law, so its row gives the sizes.
  - {law: rayleigh, rule_above: true}
  - {law: gamma, a: 2}
  - {law: lognorm, s: 0.5}
  - {law: halfnorm}
