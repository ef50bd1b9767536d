title: LABE of tests for exponentiality
family: exponential
estimator: ml
tests:
  - {test: henze-meintanis, weight: laplace, label: HM w1, gamma: [0.5, 1, 2, 5, 10]}
  - {test: henze-meintanis, weight: gaussian, label: HM w2, gamma: [0.5, 1, 2, 5, 10]}
  - {test: baringhaus-henze, gamma: [0.5, 1, 2, 5, 10]}
  - {test: henze, gamma: [0.5, 1, 2, 5, 10]}
  - {test: klar, gamma: [0.5, 1, 2, 5, 10]}
  - gini
  - moran
  - greenwood
  - cox-oakes
  - hollander-proschan
  - deshpande
  - rossberg
  - ahsanullah
  - ks
  - cm
  - ad
  - watson
alternatives:
  - {name: weibull, label: Weibull}
  - {name: gamma, label: Gamma}
  - {name: makeham, label: Makeham}
  - {name: lfr, label: LFR}
  - {name: negative-mixture, beta: 3, label: ME(3)}
  - {name: negative-mixture, beta: 6, label: ME(6)}
