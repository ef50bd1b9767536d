title: Tests of symmetry about an unknown centre
hypothesis: symmetry
family: normal  # the law at which efficiencies are taken; p-values on data do not use it
centre: mean
studentise: true
tests:
  - sign
  - wilcoxon
  - ks-symmetry
  - cm-symmetry
  - {test: sine, gamma: 1}
  - triples
alternatives:
  - lehmann
  - ley-paindaveine-1
  - {name: contamination, location: 1}
  - {label: skew-normal, density: '2*f(x)*F(theta*x)'}
  - {label: two-piece, density: 'f(x/(1 + sign(x)*theta))'}
