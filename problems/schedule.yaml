name: schedule
description: The place of each of nine jobs in a queue, for the least weighted lateness.
source: Made up for this project. The optimum was found by enumeration.
dimension: 9
bounds: [1, 9]
scalable: false
constants:
  takes: [12, 6, 11, 10, 13, 14, 14, 19, 19]
  due: [21, 11, 34, 62, 64, 37, 12, 43, 11]
  weight: [4, 7, 1, 7, 4, 2, 9, 4, 3]
definitions:
  done(i): sum(takes[j] for j in range(1, n + 1) if x[j] <= x[i])
objective: sum(weight[i]*max(0, done(i) - due[i]) for i in range(1, n + 1))
constraints:
  - alldifferent(x)
  - x2 < x7
optimum: {f: 658, x: [3, 1, 9, 5, 6, 8, 2, 4, 7]}
