# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify logistic-edf` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      An isolated difference in a row that otherwise agrees. The cause is not identified.
    cells:
      - {row: CM, column: g3, printed: 0.920, value: 0.91345}
