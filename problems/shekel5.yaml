name: shekel5
description: Five narrow wells in a plain.
source: A standard test function. The box and grid are this project's choice.
dimension: 4
bounds: [0, 10]
step: 0.1
constants:
  a: [[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]]
  c: [0.1, 0.2, 0.2, 0.4, 0.4]
objective: -sum(1/(sum((x[i] - a[j, i])^2 for i in range(1, 5)) + c[j]) for j in range(1, 6))
optimum: {f: -10.153195850979, x: 4, everywhere: true}
