title: LABE of the ECF test for the logistic law (ML estimation)
paper_table: 3
family: logistic
estimator: ml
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
published: published/logistic-ml.csv
corrections: corrections/logistic-ml.yaml
# For --method paper. The paper states neither: m is inferred from its digits, and B covers the eigenfunction.
paper_method: {m: 500, B: 10}
