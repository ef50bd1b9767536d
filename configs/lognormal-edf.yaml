title: LABE of EDF tests for the lognormal law, at shape 0.5
family: lognormal
shape: 0.5
estimator: ml
tests: [ks, cm, ad, watson]
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
