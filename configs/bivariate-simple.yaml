title: LABE of the bivariate energy and BHEP tests (simple hypothesis)
paper_table: 9
family: normal
dimension: 2
estimator: none
tests:
  - {test: ecf, weight: energy, gamma: [0.5, 0.7, 1], label: energy, latex: GE}
  - {test: ecf, weight: gaussian, gamma: [0.25, 0.5, 1, 2], label: BHEP}
alternatives:
  - {name: location, latex: '$g_{l}$'}
  - {name: correlation, latex: '$g_{c}$'}
  - {name: scale, latex: '$g_{s1}$'}
  - {name: double-scale, latex: '$g_{s2}$'}
  - {name: contamination, location: [0.1, 0], label: cn1, latex: '$g^{(1)}_{cn}$', rule_above: true}
  - {name: contamination, location: [0.5, 0], label: cn2, latex: '$g^{(2)}_{cn}$'}
  - {name: contamination, location: [0.9, 0], label: cn3, latex: '$g^{(3)}_{cn}$'}
  - {name: contamination, location: [1.5, 0], label: cn4, latex: '$g^{(4)}_{cn}$'}
  - {name: contamination, correlation: 0.1, label: cn5, latex: '$g^{(5)}_{cn}$', rule_above: true}
  - {name: contamination, correlation: 0.5, label: cn6, latex: '$g^{(6)}_{cn}$'}
  - {name: contamination, correlation: 0.9, label: cn7, latex: '$g^{(7)}_{cn}$'}
  - {name: contamination, scale: [0.5, 1], label: cn8, latex: '$g^{(8)}_{cn}$', rule_above: true}
  - {name: contamination, scale: [0.7, 1], label: cn9, latex: '$g^{(9)}_{cn}$'}
  - {name: contamination, scale: [0.9, 1], label: cn10, latex: '$g^{(10)}_{cn}$'}
  - {name: contamination, scale: [1.1, 1], label: cn11, latex: '$g^{(11)}_{cn}$'}
transpose: true
emphasis: true
published: published/bivariate-simple.csv
corrections: corrections/bivariate-simple.yaml
# For --method paper. The paper does not state its sample size.
paper_method: {sample_size: 2000, seed: 0}
