# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify exp-w1` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      Scattered differences of either sign, mostly toward the ends of the range of γ. The cause is not identified.
    cells:
      - {row: 0.1, column: Weibull, printed: 0.502, value: 0.529262}
      - {row: 0.1, column: Gamma, printed: 0.619, value: 0.641071}
      - {row: 0.1, column: Makeham, printed: 0.404, value: 0.393037}
      - {row: 0.1, column: LFR, printed: 0.125, value: 0.118604}
      - {row: 0.1, column: ME(6), printed: 0.831, value: 0.819053}
      - {row: 0.2, column: Weibull, printed: 0.552, value: 0.565351}
      - {row: 0.2, column: Gamma, printed: 0.625, value: 0.640725}
      - {row: 0.2, column: Makeham, printed: 0.470, value: 0.472191}
      - {row: 0.2, column: LFR, printed: 0.155, value: 0.151213}
      - {row: 0.3, column: Weibull, printed: 0.584, value: 0.590026}
      - {row: 0.3, column: Gamma, printed: 0.625, value: 0.638455}
      - {row: 0.3, column: Makeham, printed: 0.523, value: 0.531707}
      - {row: 0.3, column: LFR, printed: 0.183, value: 0.179450}
      - {row: 0.4, column: Gamma, printed: 0.632, value: 0.635814}
      - {row: 0.4, column: LFR, printed: 0.203, value: 0.205241}
      - {row: 0.5, column: Gamma, printed: 0.627, value: 0.633109}
      - {row: 0.6, column: Gamma, printed: 0.626, value: 0.630418}
      - {row: 0.7, column: Makeham, printed: 0.688, value: 0.685614}
      - {row: 0.9, column: Weibull, printed: 0.671, value: 0.668066}
      - {row: 8, column: Gamma, printed: 0.487, value: 0.492437}
      - {row: 9, column: Weibull, printed: 0.704, value: 0.706045}
      - {row: 9, column: Gamma, printed: 0.478, value: 0.481752}
      - {row: 10, column: Weibull, printed: 0.696, value: 0.698381}
      - {row: 10, column: Gamma, printed: 0.461, value: 0.472417}
