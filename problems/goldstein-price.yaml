name: goldstein-price
description: A polynomial with several minima and a huge range of values.
source: A standard test function. The box and grid are this project's choice.
dimension: 2
bounds: [-2, 2]
step: 0.001
objective: >-
  (1 + (x1 + x2 + 1)^2 * (19 - 14*x1 + 3*x1^2 - 14*x2 + 6*x1*x2 + 3*x2^2))
  * (30 + (2*x1 - 3*x2)^2 * (18 - 32*x1 + 12*x1^2 + 48*x2 - 36*x1*x2 + 27*x2^2))
optimum: {f: 3, x: [0, -1], everywhere: true}
