title: LABE of tests for normality
family: normal
estimator: ml
tests:
  - {test: ecf, weight: energy, label: Energy, gamma: [0.5, 1, 1.5, 1.9]}
  - {test: ecf, weight: gaussian, label: BHEP, gamma: [0.1, 0.5, 1, 2, 5]}
  - {test: henze-visagie, gamma: [2.5, 3, 5, 10]}
  - skewness
  - kurtosis
  - jarque-bera
  - geary
  - shapiro-wilk
  - ks
  - cm
  - ad
  - watson
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
  - {name: contamination, location: 1, label: 'g4(1,1)', latex: '$g^{(4)}(1,1)$'}
  - {name: contamination, location: 0.5, label: 'g4(0.5,1)', latex: '$g^{(4)}(0.5,1)$'}
  # The paper's 0.5 is a variance in the normal tables and a scale in the logistic ones.
  - {name: contamination, variance: 0.5, label: 'g4(0,0.5)', latex: '$g^{(4)}(0,0.5)$'}
