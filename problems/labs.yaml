name: labs
description: Binary sequences of low autocorrelation.
source: A standard test function. The length is this project's choice.
dimension: 13
scalable: false
bounds: [0, 1]
definitions:
  s(i): 2*x[i] - 1
objective: sum(sum(s(i)*s(i + k) for i in range(1, n - k + 1))^2 for k in range(1, n))
optimum: {f: 6, x: [1, 1, 1, 1, 1, 0, 0, 1, 1, 0, 1, 0, 1]}
