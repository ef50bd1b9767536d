title: LABE of EDF tests for the inverse Gaussian law, at shape 1
family: inverse-gaussian
shape: 1
estimator: ml
tests: [ks, cm, ad, watson]
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
