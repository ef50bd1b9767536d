# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify logistic-ml` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      A misprint, it seems: one digit differs (0.230 for 0.290), and the rest of the row agrees.
    cells:
      - {row: 10, column: 'g4(0.5,1)', printed: 0.230, value: 0.289920}
