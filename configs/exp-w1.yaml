title: LABE of the test for exponentiality with weight exp(-γ|t|)
paper_table: 6
family: exponential
estimator: ml
tests:
  - test: henze-meintanis
    weight: laplace
    label: HM w1
    gamma: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
alternatives:
  - {name: weibull, label: Weibull}
  - {name: gamma, label: Gamma}
  - {name: makeham, label: Makeham}
  - {name: lfr, label: LFR}
  - {name: negative-mixture, beta: 3, label: ME(3)}
  - {name: negative-mixture, beta: 6, label: ME(6)}
published: published/exp-w1.csv
corrections: corrections/exp-w1.yaml
# For --method paper. The paper states neither: m is inferred from its digits, and B covers the eigenfunction.
paper_method: {m: 500, B: 40}
