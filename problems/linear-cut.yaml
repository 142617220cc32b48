name: linear-cut
description: A linear cost under two linear inequalities.
source: No published source is claimed. The optimum was found by enumeration.
bounds: [[0, 15], [68, 102]]
objective: x1 + 10*x2
constraints:
  - 66*x1 + 14*x2 >= 1430
  - -82*x1 + 28*x2 >= 1306
optimum: {f: 707, x: [7, 70]}
