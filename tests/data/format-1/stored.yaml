# Files as users stored them under format version 1. Never edit these: every later release must read them.
title: Stored
family: normal
dimension: 2
estimator: none
tests:
  - {test: ecf, weight: energy, gamma: [0.5, 1], label: energy, latex: GE}
  - {test: ecf, weight: gaussian, gamma: '0.5:1:2', label: BHEP}
alternatives:
  - location
  - {name: contamination, location: [0.5, 0], scale: 1, correlation: 0, label: cn2, latex: '$g_2$', rule_above: true}
transpose: true
emphasis: true
published: stored.csv
corrections: corrections.yaml
tolerance: 0.002
paper_table: 9
paper_method: {m: 500, B: 10, sample_size: 2000, seed: 0}
