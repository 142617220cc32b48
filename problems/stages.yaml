name: stages
description: Four whole ratios with a given product, at the least cost.
source: Made up for this project. The optimum was found by enumeration.
dimension: 4
bounds: [1, 100]
scalable: false
objective: 3*x1^1.2 + 5*x2 + 0.2*x3^2 + 7*sqrt(x4) + 40*abs(log(x1/x4))
constraints:
  - prod(x) == 151200
optimum: {f: 285.4240573145018, x: [18, 14, 12, 50]}
