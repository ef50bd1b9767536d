title: LABE of EDF tests for uniformity
family: uniform
estimator: none
tests: [ks, cm, ad, watson]
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
