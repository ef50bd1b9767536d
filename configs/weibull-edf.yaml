title: LABE of EDF tests for the Weibull law, at shape 2
family: weibull
shape: 2
estimator: ml
tests: [ks, cm, ad, watson]
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
