name: squares
description: A rippled bowl on the whole points of a sphere.
source: Made up for this project. The optimum was found by enumeration.
dimension: 4
bounds: [-40, 40]
scalable: false
objective: (x1 - 31)^2 + 2*(x2 + 12)^2 + (x3 - 25)^2/2 + 3*(x4 - x1/2)^2 + 30*sin(x2 + x3)
constraints:
  - sum(v^2 for v in x) == 1499
optimum: {f: 7.982271760105846, x: [29, -12, 17, 15]}
