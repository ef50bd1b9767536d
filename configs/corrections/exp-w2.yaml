# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify exp-w2` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      Scattered differences of either sign, mostly toward the ends of the range of γ. The cause is not identified.
    cells:
      - {row: 0.1, column: Weibull, printed: 0.581, value: 0.583608}
      - {row: 0.1, column: Gamma, printed: 0.585, value: 0.588141}
      - {row: 0.1, column: Makeham, printed: 0.580, value: 0.585975}
      - {row: 0.1, column: LFR, printed: 0.198, value: 0.205042}
      - {row: 0.2, column: Makeham, printed: 0.676, value: 0.678608}
      - {row: 0.2, column: LFR, printed: 0.261, value: 0.265850}
      - {row: 0.3, column: Weibull, printed: 0.639, value: 0.642200}
      - {row: 8, column: LFR, printed: 0.892, value: 0.883736}
      - {row: 9, column: LFR, printed: 0.885, value: 0.897844}
      - {row: 10, column: Gamma, printed: 0.467, value: 0.472189}
  - cause: >-
      A misprint: an efficiency cannot exceed 1, and 9.476 stands for 0.476.
    cells:
      - {row: 9, column: Gamma, printed: 9.476, value: 0.477166}
