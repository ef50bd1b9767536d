title: LABE of EDF tests for exponentiality
family: exponential
estimator: ml
tests: [ks, cm, ad, watson]
alternatives:
  - {name: weibull, label: Weibull}
  - {name: gamma, label: Gamma}
  - {name: makeham, label: Makeham}
  - {name: lfr, label: LFR}
  - {name: negative-mixture, beta: 3, label: ME(3)}
  - {name: negative-mixture, beta: 6, label: ME(6)}
