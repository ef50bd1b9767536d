# Printed values that lie further than the tolerance from the true ones. Each value here is confirmed
# by `labe verify logistic-moments` from the definitions. A record applies to that printed value only.
corrections:
  - cause: >-
      Isolated differences in rows that otherwise agree. The cause is not identified; each may be a misprint of one
      digit.
    cells:
      - {row: 0.6, column: g1, printed: 0.670, value: 0.679100}
      - {row: 0.8, column: 'g4(1,1)', printed: 0.890, value: 0.896680}
  - cause: >-
      Each row from γ = 3 on is low by one common factor, from 1.01 at γ = 3 to 7.6 at γ = 10, which points at the
      largest eigenvalue. The inferred cause: at the grid's node t = 0, the second derivative of the characteristic
      function, a 0/0, was taken as 0 in place of −π²/3. That adds a spurious eigenvalue, which is the largest from
      γ = 3 on. With it, and with the fitted m = 400 and B = 10, 40 of these 48 cells get their printed digits and 47
      come within 0.002; without it none does.
    cells:
      - {row: 3, column: g1, printed: 0.941, value: 0.954102}
      - {row: 3, column: g2, printed: 0.729, value: 0.739167}
      - {row: 3, column: g3, printed: 0.816, value: 0.827321}
      - {row: 3, column: 'g4(1,1)', printed: 0.828, value: 0.840284}
      - {row: 3, column: 'g4(0.5,1)', printed: 0.760, value: 0.771887}
      - {row: 3, column: 'g4(0,0.5)', printed: 0.559, value: 0.566374}
      - {row: 4, column: g1, printed: 0.773, value: 0.976205}
      - {row: 4, column: g2, printed: 0.504, value: 0.636022}
      - {row: 4, column: g3, printed: 0.580, value: 0.732604}
      - {row: 4, column: 'g4(1,1)', printed: 0.601, value: 0.759623}
      - {row: 4, column: 'g4(0.5,1)', printed: 0.532, value: 0.675332}
      - {row: 4, column: 'g4(0,0.5)', printed: 0.355, value: 0.447450}
      - {row: 5, column: g1, printed: 0.581, value: 0.979679}
      - {row: 5, column: g2, printed: 0.323, value: 0.544125}
      - {row: 5, column: g3, printed: 0.387, value: 0.652837}
      - {row: 5, column: 'g4(1,1)', printed: 0.405, value: 0.682878}
      - {row: 5, column: 'g4(0.5,1)', printed: 0.348, value: 0.587847}
      - {row: 5, column: 'g4(0,0.5)', printed: 0.213, value: 0.358595}
      - {row: 6, column: g1, printed: 0.422, value: 0.973042}
      - {row: 6, column: g2, printed: 0.202, value: 0.465924}
      - {row: 6, column: g3, printed: 0.254, value: 0.587371}
      - {row: 6, column: 'g4(1,1)', printed: 0.266, value: 0.614736}
      - {row: 6, column: 'g4(0.5,1)', printed: 0.222, value: 0.512553}
      - {row: 6, column: 'g4(0,0.5)', printed: 0.126, value: 0.291697}
      - {row: 7, column: g1, printed: 0.304, value: 0.961018}
      - {row: 7, column: g2, printed: 0.127, value: 0.400510}
      - {row: 7, column: g3, printed: 0.169, value: 0.533865}
      - {row: 7, column: 'g4(1,1)', printed: 0.176, value: 0.555884}
      - {row: 7, column: 'g4(0.5,1)', printed: 0.142, value: 0.449017}
      - {row: 7, column: 'g4(0,0.5)', printed: 0.076, value: 0.240622}
      - {row: 8, column: g1, printed: 0.221, value: 0.946318}
      - {row: 8, column: g2, printed: 0.081, value: 0.346074}
      - {row: 8, column: g3, printed: 0.114, value: 0.489960}
      - {row: 8, column: 'g4(1,1)', printed: 0.118, value: 0.505612}
      - {row: 8, column: 'g4(0.5,1)', printed: 0.092, value: 0.395756}
      - {row: 8, column: 'g4(0,0.5)', printed: 0.047, value: 0.201036}
      - {row: 9, column: g1, printed: 0.161, value: 0.930526}
      - {row: 9, column: g2, printed: 0.052, value: 0.300754}
      - {row: 9, column: g3, printed: 0.079, value: 0.453679}
      - {row: 9, column: 'g4(1,1)', printed: 0.080, value: 0.462809}
      - {row: 9, column: 'g4(0.5,1)', printed: 0.061, value: 0.351128}
      - {row: 9, column: 'g4(0,0.5)', printed: 0.029, value: 0.169903}
      - {row: 10, column: g1, printed: 0.120, value: 0.914572}
      - {row: 10, column: g2, printed: 0.034, value: 0.262901}
      - {row: 10, column: g3, printed: 0.055, value: 0.423453}
      - {row: 10, column: 'g4(1,1)', printed: 0.056, value: 0.426341}
      - {row: 10, column: 'g4(0.5,1)', printed: 0.041, value: 0.313638}
      - {row: 10, column: 'g4(0,0.5)', printed: 0.019, value: 0.145084}
