corrections:
  - cause: The eigenvalue.
    cells:
      - {row: location, column: 'energy, 0.5', printed: 0.285, value: 0.913800}
