title: LABE of EDF tests for the Gumbel law
family: gumbel
estimator: ml
tests: [ks, cm, ad, watson]
alternatives:
  # Lehmann's alternative is a shift of the Gumbel law, so it never leaves the family.
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
