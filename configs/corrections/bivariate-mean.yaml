# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify bivariate-mean` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      Each column is low by one common factor, 2.6 at γ = 0.5 and 1.63 at γ = 0.7, which points at the paper's Monte
      Carlo estimate of the largest eigenvalue. The factor is far beyond sampling error; why is not identified.
    cells:
      - {row: cn1, column: 'energy, 0.5', printed: 0.218, value: 0.573252}
      - {row: cn1, column: 'energy, 0.7', printed: 0.366, value: 0.593480}
      - {row: cn2, column: 'energy, 0.5', printed: 0.200, value: 0.518130}
      - {row: cn2, column: 'energy, 0.7', printed: 0.330, value: 0.537007}
      - {row: cn3, column: 'energy, 0.5', printed: 0.155, value: 0.404252}
      - {row: cn3, column: 'energy, 0.7', printed: 0.257, value: 0.420047}
      - {row: cn4, column: 'energy, 0.5', printed: 0.075, value: 0.196199}
      - {row: cn4, column: 'energy, 0.7', printed: 0.126, value: 0.205154}
      - {row: cn5, column: 'energy, 0.5', printed: 0.147, value: 0.381929}
      - {row: cn5, column: 'energy, 0.7', printed: 0.243, value: 0.395197}
      - {row: cn6, column: 'energy, 0.5', printed: 0.128, value: 0.331852}
      - {row: cn6, column: 'energy, 0.7', printed: 0.208, value: 0.339073}
      - {row: cn7, column: 'energy, 0.5', printed: 0.054, value: 0.135083}
      - {row: cn7, column: 'energy, 0.7', printed: 0.083, value: 0.131618}
      - {row: cn8, column: 'energy, 0.5', printed: 0.269, value: 0.699707}
      - {row: cn8, column: 'energy, 0.7', printed: 0.422, value: 0.688433}
      - {row: cn9, column: 'energy, 0.5', printed: 0.281, value: 0.730164}
      - {row: cn9, column: 'energy, 0.7', printed: 0.451, value: 0.735102}
      - {row: cn10, column: 'energy, 0.5', printed: 0.250, value: 0.649588}
      - {row: cn10, column: 'energy, 0.7', printed: 0.409, value: 0.666707}
      - {row: cn11, column: 'energy, 0.5', printed: 0.185, value: 0.482216}
      - {row: cn11, column: 'energy, 0.7', printed: 0.309, value: 0.503254}
  - cause: >-
      Printed about 3% high, against the trend of their columns. The cause is not identified.
    cells:
      - {row: cn1, column: 'energy, 1', printed: 0.641, value: 0.621391}
      - {row: cn7, column: 'energy, 1', printed: 0.130, value: 0.126590}
      - {row: cn7, column: 'BHEP, 0.25', printed: 0.137, value: 0.133518}
      - {row: cn7, column: 'BHEP, 0.5', printed: 0.124, value: 0.119733}
      - {row: cn7, column: 'BHEP, 1', printed: 0.111, value: 0.107931}
      - {row: cn7, column: 'BHEP, 2', printed: 0.103, value: 0.100478}
  - cause: >-
      Low by up to 1%, mostly by a factor common to the column, as the paper's Monte Carlo estimate of the largest
      eigenvalue would make them.
    cells:
      - {row: cn1, column: 'BHEP, 0.25', printed: 0.455, value: 0.457549}
      - {row: cn1, column: 'BHEP, 1', printed: 0.637, value: 0.639783}
      - {row: cn2, column: 'BHEP, 1', printed: 0.577, value: 0.579838}
      - {row: cn3, column: 'energy, 1', printed: 0.440, value: 0.442216}
      - {row: cn3, column: 'BHEP, 1', printed: 0.453, value: 0.455083}
      - {row: cn3, column: 'BHEP, 2', printed: 0.505, value: 0.507158}
      - {row: cn5, column: 'BHEP, 1', printed: 0.423, value: 0.425357}
      - {row: cn8, column: 'BHEP, 0.25', printed: 0.710, value: 0.713374}
      - {row: cn8, column: 'BHEP, 1', printed: 0.614, value: 0.617249}
      - {row: cn9, column: 'energy, 1', printed: 0.736, value: 0.738355}
      - {row: cn9, column: 'BHEP, 0.25', printed: 0.680, value: 0.683364}
      - {row: cn9, column: 'BHEP, 1', printed: 0.731, value: 0.734192}
      - {row: cn9, column: 'BHEP, 2', printed: 0.704, value: 0.706470}
      - {row: cn10, column: 'energy, 1', printed: 0.687, value: 0.689067}
      - {row: cn10, column: 'BHEP, 0.25', printed: 0.545, value: 0.547496}
      - {row: cn10, column: 'BHEP, 1', printed: 0.704, value: 0.707052}
      - {row: cn11, column: 'energy, 1', printed: 0.531, value: 0.533317}
      - {row: cn11, column: 'BHEP, 1', printed: 0.544, value: 0.547462}
