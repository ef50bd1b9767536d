title: LABE of the ECF test for the logistic law (moment estimation)
paper_table: 4
family: logistic
estimator: moments
tests:
  - test: ecf
    weight: laplace
    label: ECF
    gamma: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
alternatives:
  - {name: lehmann, label: g1, latex: '$g^{(1)}$'}
  - {name: ley-paindaveine-1, label: g2, latex: '$g^{(2)}$'}
  - {name: ley-paindaveine-2, label: g3, latex: '$g^{(3)}$'}
  - {name: contamination, location: 1, label: 'g4(1,1)', latex: '$g^{(4)}(1,1)$'}
  - {name: contamination, location: 0.5, label: 'g4(0.5,1)', latex: '$g^{(4)}(0.5,1)$'}
  # The paper's 0.5 is a variance in the normal tables and a scale in the logistic ones.
  - {name: contamination, scale: 0.5, label: 'g4(0,0.5)', latex: '$g^{(4)}(0,0.5)$'}
published: published/logistic-moments.csv
corrections: corrections/logistic-moments.yaml
# For --method paper. The paper states neither: both are inferred from its digits (see docs/paper.md).
paper_method: {m: 400, B: 10}
